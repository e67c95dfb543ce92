"""What every engine must do, on planted problems."""

import _thread
import signal
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import (
    ENGINES,
    INF,
    QP,
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    plant,
    plant_infeasible,
    plant_unbounded,
)

import cvxpy_qpal
from cvxpy_qpal import Solver, Status

pytestmark = pytest.mark.parametrize("engine", ENGINES)
seeded = settings(max_examples=25, derandomize=True, deadline=None)
seeds = st.integers(0, 10**6)
BARE = {"presolve": False, "polishing": False}
# These engines stall on some conflicts of these margins, and leave the proof to "phase two".
NEEDS_PHASE_TWO = {("cqp", 1.0), ("cqp", 1e-3), ("dqp", 1e-3)}


def is_own_proof(engine, result):
    """The automatic choice gives these small dense problems to DQP, and then to IP-PMM."""
    return result.algorithm in (("dqp", "dqp+ippmm") if engine == "auto" else (engine,))


@seeded
@given(seeds, st.integers(1, 25), st.integers(0, 25), st.sampled_from([0.2, 1.0]), st.booleans())
def test_finds_the_planted_solution(engine, seed, n, m, density, bare):
    qp, x = plant(seed, n, m, density=density)
    result = qp.solve(engine, **(BARE if bare else {}))
    assert_optimal(qp, result)
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    assert result.objective == pytest.approx(qp.objective(result.x))


@seeded
@given(seeds, st.integers(0, 4), st.sampled_from([0.3, 1.0]))
def test_linear_and_semidefinite_objectives(engine, seed, rank, density):
    qp, x = plant(seed, rank=rank, density=density)
    result = qp.solve(engine)
    assert_optimal(qp, result)
    assert result.objective == pytest.approx(qp.objective(x), abs=1e-6)


@pytest.mark.parametrize("backend", ["simplicial", "supernodal", "qdldl"])
def test_every_back_end(engine, backend):
    qp, x = plant(3, 60, 40, density=0.3)
    np.testing.assert_allclose(qp.solve(engine, linear_solver=backend).x, x, atol=1e-6)


@seeded
@given(seeds, st.sampled_from([1.0, 1e-3]), st.booleans())
def test_infeasible_with_a_proof(engine, seed, margin, bare):
    qp = plant_infeasible(seed, margin)
    result = qp.solve(engine, **(BARE if bare else {}))
    assert_infeasible(qp, result)
    assert is_own_proof(engine, result) or (engine, margin) in NEEDS_PHASE_TWO


@pytest.mark.parametrize(("margin", "least"), [(1.0, 24), (1e-3, 4)])
def test_even_an_engine_that_needs_phase_two_proves_some_conflicts(engine, margin, least):
    results = [plant_infeasible(seed, margin).solve(engine, **BARE) for seed in range(40)]
    assert all(result.status is Status.INFEASIBLE for result in results)
    own = sum(is_own_proof(engine, result) for result in results)
    assert own >= (least if (engine, margin) in NEEDS_PHASE_TWO else len(results))


@seeded
@given(seeds, st.booleans())
def test_unbounded_with_a_proof(engine, seed, bare):
    qp = plant_unbounded(seed)
    result = qp.solve(engine, **(BARE if bare else {}))
    assert_unbounded(qp, result)
    assert result.algorithm.startswith("dqp" if engine == "auto" else engine)
    assert "phase two" not in result.algorithm


@pytest.mark.parametrize("presolve", [True, False])
def test_a_ray_without_a_feasible_point_is_infeasible(engine, presolve):
    base = plant_infeasible(5)
    P, A = np.pad(base.P, (0, 1)), np.pad(base.A, ((0, 0), (0, 1)))
    qp = QP(P, np.r_[base.q, -1], A, base.l, base.u, np.r_[base.lb, 0], np.r_[base.ub, INF])
    result = qp.solve(engine, presolve=presolve)
    assert_infeasible(qp, result)
    assert "phase two" not in result.algorithm


def test_no_constraints(engine):
    qp, _ = plant(1)
    result = cvxpy_qpal.solve(qp.P, qp.q, algorithm=engine)
    np.testing.assert_allclose(result.x, np.linalg.solve(qp.P, -qp.q), atol=1e-7)


def test_iteration_limit_returns_an_honest_point(engine):
    qp, _ = plant(2, 40, 40)
    result = qp.solve(engine, max_iter=1, **BARE)
    assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, 1)
    residual = qp.P @ result.x + qp.q + qp.A.T @ result.y + result.z
    assert result.dual_residual == pytest.approx(np.abs(residual).max(), abs=1e-10)


def test_time_limit_then_a_full_solve(engine):
    qp, _ = plant(2, 40, 40)
    solver = Solver(**vars(qp), algorithm=engine, time_limit=1e-12)
    result = solver.solve()
    assert result.status is Status.TIME_LIMIT and np.isfinite(result.x).all()
    solver.configure()
    assert_optimal(qp, solver.solve())


def test_unreachable_tolerance_is_not_called_optimal(engine):
    qp, x = plant(4, 20, 20)
    result = qp.solve(engine, eps_abs=1e-30, eps_rel=0, max_iter=3000)
    assert result.status in (Status.INACCURATE, Status.ITERATION_LIMIT)
    np.testing.assert_allclose(result.x, x, atol=1e-6)


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_interrupt_leaves_a_usable_solver(engine, monkeypatch, ctrl_c):
    qp, _ = plant(6, 30, 30)
    solver = Solver(**vars(qp), algorithm=engine, history=True)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("cvxpy_qpal.driver.log.Log.__call__", lambda *_: _thread.interrupt_main())
        solver.solve()
    assert_optimal(qp, solver.solve())


def test_same_bits_each_time_and_with_a_log(engine, capsys):
    qp, _ = plant(7, 30, 20)
    quiet = qp.solve(engine)
    assert capsys.readouterr().out == ""
    loud = qp.solve(engine, verbose=True, history=True)
    assert "optimal after" in capsys.readouterr().out
    assert np.array_equal(quiet.x, loud.x) and np.array_equal(quiet.y, loud.y)
    assert quiet.history is None and loud.history[-1].iteration <= loud.iterations


def change(qp, rng, kind):
    """A variant of the problem that may be infeasible."""
    n, m = qp.q.size, qp.l.size
    i = rng.integers(m)
    l, u = qp.l.copy(), qp.u.copy()
    if kind == "open":
        l[i], u[i] = -INF, INF
    elif kind == "close":
        l[i] = u[i] = rng.standard_normal()
    elif kind == "conflict":
        l[:] = u[:] = 50 * rng.standard_normal(m)
    return {
        "nudge": {"q": qp.q + 1e-3 * rng.standard_normal(n)},
        "jump": {"q": 10.0 ** rng.integers(-3, 4) * rng.standard_normal(n)},
        "values": {"A": qp.A * rng.uniform(0.8, 1.2, (m, n)), "P": qp.P * rng.uniform(0.1, 10)},
        "pattern": {"A": qp.A * (rng.random((m, n)) < 0.8)},
        "fix": {"lb": np.where(np.arange(n) == i, np.minimum(qp.ub, 1e3), qp.lb)},
        "back": {},
    }.get(kind, {"l": l, "u": u})


KINDS = ["nudge", "jump", "values", "pattern", "fix", "open", "close", "conflict", "back"]


@seeded
@given(seeds, st.lists(st.sampled_from(KINDS), min_size=3, max_size=8))
def test_updates_give_the_answer_of_a_fresh_solve(engine, seed, kinds):
    base, _ = plant(seed, 10, 8, density=0.5)
    rng = np.random.default_rng(seed)
    solver = Solver(**vars(base), algorithm=engine)
    solver.solve()
    for kind in kinds:
        qp = replace(base, **change(base, rng, kind))
        solver.update(**vars(qp))
        warm, fresh = solver.solve(), qp.solve()
        assert warm.status is fresh.status
        if fresh.status is Status.OPTIMAL:
            assert_optimal(qp, warm)
            np.testing.assert_allclose(warm.x, fresh.x, atol=1e-5 * (1 + np.abs(fresh.x).max()))
        else:
            assert_infeasible(qp, warm)
