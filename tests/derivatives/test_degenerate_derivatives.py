"""Dependent rows, weakly active constraints, free directions and bad conditioning."""

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from moves import assert_close, solved

from cvxpy_qpal import Cone
from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.derivatives import face, pseudoinverse

INF = np.inf


@pytest.mark.parametrize("algorithm", planted.ENGINES)
@pytest.mark.parametrize("seed", range(5))
def test_dependent_active_rows_do_not_spoil_the_derivative(seed, algorithm):
    qp, x = planted.plant(seed, 30, 20)
    rng, plain = np.random.default_rng(seed), solved(vars(qp))
    y = plain.solve().y
    mixes = rng.random((12, 20)) * np.sign(y) * (np.abs(y) > 0.1)  # valid, and active, rows
    more = {"A": np.r_[qp.A, mixes @ qp.A], "l": np.r_[qp.l, [-INF] * 12]}
    solver = solved(vars(qp) | more | {"u": np.r_[qp.u, mixes @ qp.A @ x]}, algorithm=algorithm)
    dq, du, dA = rng.standard_normal(30), rng.standard_normal(20), rng.standard_normal((20, 30))
    both = np.r_[du, mixes @ du]
    found = solver.derivative(q=dq, l=both, u=both, A=np.r_[dA, mixes @ dA])
    assert_close(found.x, plain.derivative(q=dq, l=du, u=du, A=dA).x, 1e-8)
    assert_close(solver.backward(dq).q, plain.backward(dq).q, 1e-8)


def test_a_weakly_active_constraint_counts_as_inactive():
    data = dict(P=np.eye(3), q=[0, -1, -1], A=[[0, 1, 1]], u=2, lb=[0, -INF, -INF])
    solver = solved(data, algorithm="alm")
    assert_close(solver.derivative(q=[1, 2, 3], u=1, lb=1).x, np.array([-1, -2, -3]), 1e-12)


@pytest.mark.parametrize(
    ("rows", "held"),
    [
        ([[1, 1, 0], [1, -1, 0]], [1, 1]),  # with x[0] held, these two leave x[1] no room
        ([[1, 1, 0], [0, 1, 1]], [0, 0]),
        ([[1, 1, 1], [0, -1, 1], [0, 0, -1]], [1, 1, 1]),
        ([[1, 1, 1], [0, -1, 1], [0, 0.1, -1]], [1, 1, 1]),
        ([[1, 1, 1], [0, -1, 1], [0, 1, -0.5]], [0, 0, 0]),
        ([[0, 1, -1], [0, -1, 1], [0, 1, 1]], [1, 1, 0]),
    ],
)
def test_weak_rows_are_held_only_where_the_others_pin_them(rows, held):
    problem, m = read_problem(None, np.zeros(3), rows, None, 0.0, None, None), len(rows)
    firm, weak = np.r_[-1.0, np.zeros(2 + m)], np.r_[np.zeros(3), np.ones(m)]
    assert face.pinned(problem, firm, weak)[3:].tolist() == held


@pytest.mark.parametrize("algorithm", planted.ENGINES)
def test_a_vertex_stays_whichever_rows_carry_the_multipliers(algorithm):
    data = dict(P=np.eye(2), q=[1, 0], A=[[1, 1], [1, -1]], l=0, lb=[0, -INF])
    assert_close(solved(data, algorithm=algorithm).backward([1, 1]).q, np.zeros(2), 1e-12)


def test_rows_that_a_change_sets_against_each_other_meet_halfway():
    solver = solved(dict(P=np.eye(2), q=[-1, -1], A=[[1, 1], [1, 1]], l=1, u=1))
    assert_close(solver.derivative(l=[1, 0], u=[1, 0]).x, np.full(2, 0.25), 1e-9)


def test_a_solution_that_is_not_unique_moves_least():
    """Only x[0] + x[1] matters. A change of q that favours one of them has no derivative."""
    solver = solved(dict(P=[[1, 1, 0], [1, 1, 0], [0, 0, 2]], q=[-1, -1, -1]))
    assert_close(solver.derivative(q=[1, 1, 1]).x, np.full(3, -0.5), 1e-9)
    assert_close(solver.derivative(q=[1, -1, 1]).x, np.array([0, 0, -0.5]), 1e-9)
    assert_close(solver.backward([1, 0, 1]).q, np.array([-0.25, -0.25, -0.5]), 1e-9)


def test_a_linear_program_moves_with_its_bounds_and_not_with_its_costs():
    solver = solved(dict(q=[-1, -1], A=[[1, 2], [3, 1]], u=[4, 7], lb=0))
    change = solver.derivative(q=[0.3, -0.2], u=[1, 0])
    assert_close(change.x, np.linalg.solve([[1, 2], [3, 1]], [1, 0]), 1e-12)


def straight_line(n):
    """Second differences make a KKT matrix with the condition number (n / pi)^4."""
    D = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    return solved(dict(P=sp.eye_array(n), q=-np.linspace(1, 2, n), A=D, l=0, u=0))


@pytest.mark.parametrize("n", [100, 1000, 5000])
def test_badly_conditioned_rows_are_not_taken_for_dependent_ones(n):
    t, dq = np.linspace(-1, 1, n), np.cos(np.linspace(0, 5, n))
    expected = -np.polyval(np.polyfit(t, dq, 1), t)
    assert_close(straight_line(n).derivative(q=dq).x, expected, 1e-6)


def test_a_derivative_that_has_not_converged_warns(monkeypatch):
    monkeypatch.setattr(pseudoinverse, "SHIFTS", [1e-7])
    monkeypatch.setattr(pseudoinverse, "MOST_STEPS", 2)
    with pytest.warns(RuntimeWarning, match="may be inaccurate"):
        straight_line(1000).backward(np.cos(np.linspace(0, 5, 1000)))


@pytest.mark.parametrize("penalty", [1.0, 1e6, 1e10])
@pytest.mark.parametrize("origin", [0.0, 1e7])
def test_heavy_penalties_and_far_origins(penalty, origin):
    P, q = np.diag([1.0, 3.0, 0.0]), [-1 - origin, -1 - 3 * origin, penalty]
    solver = solved(dict(P=P, q=q, A=[[1, 1, -1]], u=1 + 2 * origin, lb=[-INF, -INF, 0]))
    assert_close(solver.derivative(u=1).x, np.array([0.75, 0.25, 0]), 1e-9)


@pytest.mark.parametrize("limit", [1e-10, 1e-5, 1.0, 1e10])
def test_a_lopsided_rotated_cone(limit):
    """|x|^2 <= t <= limit, as CVXPY writes it, so x = sqrt(limit) c / |c|."""
    c, G = np.array([0.6, 0.8]), -np.array([[0, 0, 1], [0, 0, -1], [2, 0, 0], [0, 2, 0]])
    cone = dict(G=G, h=[1, 1, 0, 0], cones=[Cone.second_order(4)])
    solver, root = solved(dict(q=[*-c, 0], ub=[INF, INF, limit]) | cone), np.sqrt(limit)
    assert_close(root * solver.derivative(ub=[0, 0, 1]).x[:2], c / 2, 1e-5)
    assert_close(solver.derivative(q=[0.8, -0.6, 0]).x[:2] / root, np.array([-0.8, 0.6]), 1e-5)
    assert_close(root * solver.derivative(h=[1, -1, 0, 0]).x[:2], c / 2, 1e-5)


@pytest.mark.parametrize("price", [1e-9, 1.0, 1e9])
def test_a_lopsided_exponential_cone(price):
    """The most of log(x) - price x is at x = 1 / price."""
    cone = dict(G=[[0, -1], [0, 0], [-1, 0]], h=[0, 1, 0], cones=[Cone.exponential()])
    change = solved(dict(q=[price, -1]) | cone).derivative(q=[price, 0]).x
    assert_close(change * [price, 1], np.array([-1, -1]), 1e-4)
