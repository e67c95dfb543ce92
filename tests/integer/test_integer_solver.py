"""The native interface with integers: limits, statuses, re-solves and bad input."""

import itertools
import pickle
import signal

import numpy as np
import pytest
from planted_integers import cardinality

import cvxpy_qpal
from cvxpy_qpal import Cone, InverseHessian, Solver, Status, solve
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.integer.assignment import Assignment


def endless():
    """Least squares on a lattice, with a tree that no test could finish."""
    rng = np.random.default_rng(0)
    F = rng.random((90, 80))
    return dict(P=F.T @ F, q=-F.T @ F @ rng.uniform(-1, 1, 80), integers=np.arange(80), mip_gap=0)


@pytest.mark.parametrize("integers", [[0], 0, {0}, range(1), [True, False], np.array([0, 0, 0])])
def test_the_point_is_whole_and_its_multipliers_balance(integers):
    P, q = np.array([[2.0, 1.0], [1.0, 2.0]]), np.array([-4.0, -3.0])
    result = solve(P, q, A=[[1, 1]], u=2.25, integers=integers)
    assert (
        result.status is Status.OPTIMAL and result.x[0] == 2 and result.x[1] == pytest.approx(0.25)
    )
    assert np.allclose(P @ result.x + q + result.y + result.z, 0) and result.dual_residual < 1e-9
    assert result.bound <= result.objective and result.nodes >= 1 and result.gap < 1e-9


def test_without_integers_there_is_no_search():
    result = solve([[2.0]], [-3.0], integers=[])
    assert result.x == pytest.approx(1.5) and result.bound is None and result.nodes is None


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        (dict(integers=[3]), ValueError, "holds 3, but the variables are 0 to 2"),
        (dict(integers=[-1]), ValueError, "holds -1"),
        (dict(integers=[0.5]), TypeError, "indices or booleans"),
        (dict(integers=[True]), ValueError, "mask of length 1"),
        (dict(integers=[1, 0, 1]), ValueError, "looks like a mask"),
        (dict(integers=[[0]]), ValueError, "list of indices"),
        (dict(integers=[0], nonconvex=True), ValueError, "nonconvex=True cannot"),
        (dict(integers=[0], P=-np.eye(3)), ValueError, "not positive semidefinite"),
        (
            dict(integers=[0], P=InverseHessian(np.ones(3), np.ones((3, 1)), np.eye(1))),
            ValueError,
            "InverseHessian cannot",
        ),
        (dict(integers=[0], mip_gap=-1), ValueError, "mip_gap must be"),
    ],
)
def test_bad_input_is_named(options, error, words):
    with pytest.raises(error, match=words):
        solve(q=np.ones(3), **options)


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        (dict(max_nodes=50), Status.NODE_LIMIT),
        (dict(max_iter=2000), Status.ITERATION_LIMIT),
        (dict(memory_limit=2e5), Status.MEMORY_LIMIT),
        (dict(time_limit=1.0), Status.TIME_LIMIT),
    ],
)
def test_a_limit_returns_the_incumbent(limit, status):
    data = endless()
    result = solve(**data, **limit)
    assert result.status is status and np.array_equal(result.x, np.rint(result.x))
    assert solve(data["P"], data["q"]).objective - 1e-6 <= result.bound < result.objective
    assert result.nodes == limit.get("max_nodes", result.nodes)


@pytest.mark.parametrize("limit", [dict(max_nodes=0), dict(time_limit=1e-9)])
def test_a_limit_before_any_incumbent_gives_no_point(limit):
    result = solve(**endless(), **limit)
    assert result.status in (Status.NODE_LIMIT, Status.TIME_LIMIT)
    assert np.isnan(result.x).all() and result.objective == np.inf


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an alarm")
def test_ctrl_c_ends_the_search_and_the_solver_goes_on():
    solver, old = Solver(**endless()), signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        with pytest.raises(KeyboardInterrupt):
            solver.solve()
    finally:
        signal.signal(signal.SIGALRM, old)
    solver.configure(max_nodes=5)
    assert solver.solve().status is Status.NODE_LIMIT


def test_the_last_solution_or_a_guess_is_the_first_incumbent():
    data = cardinality(np.random.default_rng(0), 20, 4)
    solver = Solver(**data)
    first = solver.solve()
    for again in (solver, pickle.loads(pickle.dumps(solver))):
        again.configure(max_nodes=0)
        again.update(q=data["q"] + 1e-6)
        assert np.array_equal(again.solve().x[:20], first.x[:20])
    assert solve(**data, x0=first.x + 0.2, max_nodes=0).objective == pytest.approx(first.objective)
    assert solve(**data, x0=np.ones(40)).objective == pytest.approx(first.objective, rel=1e-4)


def test_the_same_input_gives_the_same_bits_with_or_without_a_log(capsys):
    data = cardinality(np.random.default_rng(1), 30, 6)
    quiet, loud = solve(**data), solve(**data, verbose=True, history=True)
    assert np.array_equal(quiet.x, loud.x) and (quiet.nodes, quiet.bound) == (
        loud.nodes,
        loud.bound,
    )
    lines = capsys.readouterr().out.splitlines()
    assert lines[2].split() == ["nodes", "open", "incumbent", "bound", "gap", "seconds"]
    assert len(lines) > 8 and f"{loud.objective:.8g}" in lines[-2]
    assert loud.history[-1].gap == pytest.approx(loud.objective - loud.bound)


def test_an_absolute_gap_ends_the_search():
    result = solve(**endless(), mip_gap_abs=100.0)
    assert result.status is Status.OPTIMAL and 0 < result.objective - result.bound <= 100.0


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (dict(q=[-1, 0], A=[[1, -2]], l=0, u=0), Status.UNBOUNDED),
        (dict(q=[-1, 0], A=[[2, -2]], l=1, u=1), Status.INFEASIBLE),
        (dict(q=[-1, 0], lb=[0, 0.2], ub=[np.inf, 0.8]), Status.INFEASIBLE),
        (dict(q=[-1, 0], A=[[0.5, -0.5]], l=0.1, u=0.4), Status.NODE_LIMIT),
        (dict(q=[0, 0], lb=[1, 0], ub=0), Status.INFEASIBLE),
        (dict(q=[0, 0], A=[[1, -1]], l=2.5), Status.OPTIMAL),
        (dict(q=[-1, 0], G=[[-1, 0], [0, -1]], cones=[Cone.second_order(2)]), Status.UNBOUNDED),
    ],
)
def test_unbounded_integers_end_with_a_true_status_or_a_limit(data, status):
    result = solve(**data, integers=[0, 1])
    assert result.status is status and result.nodes is not None
    assert status is not Status.OPTIMAL or np.abs(result.x).max() <= 3


@pytest.mark.parametrize("M", [1e6, 1e9, 1e12])
def test_a_big_m_lets_nothing_leak(M):
    """x and y both hang on z, so it stays in the relaxation, at 1/M."""
    data = dict(
        P=np.diag([0.0, 2, 2]), A=[[-M, 1, 0], [-M, 0, 1]], u=0, lb=0, ub=[1, np.inf, np.inf]
    )
    for fee, expected in ((2.5, [0, 0, 0]), (1.5, [1, 1, 1])):
        result = solve(q=[fee, -2, -2], **data, integers=[0])
        assert result.status is Status.OPTIMAL and np.allclose(result.x, expected, atol=1e-12)


def test_an_assignment_that_nothing_can_solve_leaves_the_gap_open(monkeypatch):
    def stalling(self, values, engines, solve=Assignment.solve):
        return Finding(Status.STALLED) if round(values[0]) == 2 else solve(self, values, engines)

    monkeypatch.setattr(Assignment, "solve", stalling)
    result = cvxpy_qpal.solve([[2.0]], [-4.4], lb=0, ub=4, integers=[0])
    assert result.status is Status.INACCURATE and result.x == 3 and result.bound <= -4.8 + 1e-9


@pytest.mark.parametrize("origin", [1e5, 1e7, -1.7e9, 1.7e12])
def test_a_far_origin_changes_no_answer(origin):
    """Many optima make a row exactly tight, so rounding must not cut into it."""
    grid = np.array(list(itertools.product(range(4), repeat=5)))
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A, q = rng.integers(-4, 9, (3, 5)), -rng.integers(1, 9, 5) / rng.choice([1, 4])
        b = A @ grid[rng.integers(grid.shape[0])]
        box = dict(lb=origin, ub=origin + 3, integers=range(5))
        result = solve(q=q, A=A, u=b + A.sum(1) * origin, **box)
        assert result.status is Status.OPTIMAL and np.all(A @ (result.x - origin) <= b)
        assert q @ (result.x - origin) == (grid @ q)[np.all(grid @ A.T <= b, axis=1)].min()


@pytest.mark.parametrize("M", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("count", [1, 2])
def test_a_big_m_on_integers_alone_lets_nothing_leak(M, count):
    box = dict(lb=0, ub=1, integers=range(count))
    assert solve(q=np.ones(count), A=np.full((1, count), M + 0.5), l=1, **box).objective == 1
    assert solve(q=np.ones(count), A=np.full((1, count), M), l=1, **box).objective == 1
