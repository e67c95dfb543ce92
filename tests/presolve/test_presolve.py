"""Presolve keeps optimal points, multipliers and certificates, checked from the original data."""

from typing import NamedTuple

import numpy as np
import public
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxpy_qpal
from cvxpy_qpal.core.carrying import (
    carry_back,
    carry_back_conflict,
    carry_back_direction,
    carry_forward,
    evaluate,
)
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.core.problem import new_point, new_problem
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.presolve.presolve import Presolve

INF = np.inf
seeds = given(st.integers(0, 2**32 - 1))
quick = settings(max_examples=150, derandomize=True, deadline=None)


class Data(NamedTuple):
    """A dense view of a problem; `lower` and `upper` bound (x, Ax)."""

    P: np.ndarray
    q: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def build(P, q, A, lower, upper):
    A = sp.csc_array(A, dtype=float)
    q, lower, upper = (np.array(v, float) for v in (q, lower, upper))
    return new_problem(from_scipy(P), q, from_scipy(A), from_scipy(A.T), lower, upper)


def data_of(problem):
    P, A = problem.P.to_scipy().toarray(), problem.A.to_scipy().toarray()
    return Data(P, np.array(problem.q), A, np.array(problem.lower), np.array(problem.upper))


def overwrite(problem, **vectors):
    for name, values in vectors.items():
        np.asarray(getattr(problem, name))[:] = values


def point_at(problem, x=0.0, w=0.0):
    point = new_point(problem.n, problem.m)
    overwrite(point, x=x, w=w)
    return point


def support(data, w):
    return data.upper[w > 0] @ w[w > 0] + data.lower[w < 0] @ w[w < 0]


def stationarity(data, x, w):
    return data.P @ x + data.q + w[: x.size] + data.A.T @ w[x.size :]


def kkt_error(problem, point):
    data, x, w = data_of(problem), np.array(point.x), np.array(point.w)
    v = np.r_[x, data.A @ x]
    slope = x @ data.P @ x + data.q @ x
    gap = abs(slope + support(data, w)) / (1 + abs(slope))
    dual = abs(stationarity(data, x, w)) / (1 + abs(data.q).max(initial=0))
    return np.max([0, gap, *dual, *(data.lower - v), *(v - data.upper)])


def solve_reduced(presolve):
    data, n = data_of(presolve.reduced), presolve.reduced.n
    bounds = data.lower[n:], data.upper[n:], data.lower[:n], data.upper[:n]
    return cvxpy_qpal.solve(*data[:3], *bounds, presolve=False, eps_abs=1e-10, eps_rel=1e-10)


def carried_back(presolve, verdict, x=0.0, w=0.0):
    restored = point_at(presolve.original)
    rays = {Verdict.INFEASIBLE: carry_back_conflict, Verdict.UNBOUNDED: carry_back_direction}
    rays.get(verdict, carry_back)(presolve, point_at(presolve.reduced, x, w), restored)
    evaluate(presolve.original, restored)
    return restored


def solution(presolve):
    assert presolve.verdict == Verdict.UNDECIDED
    if presolve.reduced.n == 0:
        return carried_back(presolve, Verdict.SOLVED)
    result = solve_reduced(presolve)
    return carried_back(presolve, Verdict.SOLVED, result.x, np.r_[result.z, result.y])


def planted_matrices(rng, n, m):
    """Small integers, so that lines are often short, parallel, or cancel exactly."""
    A = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < rng.uniform(1.5, 4) / n) * 1.0
    for _ in range(rng.integers(3)):
        A[rng.integers(m)] = rng.choice([-1, 1, 2, -0.3]) * A[rng.integers(m)]
        A[:, rng.integers(n)] = rng.choice([-1, 1, 2]) * A[:, rng.integers(n)]
    curved = rng.random(n) < rng.choice([0, 0.3, 1])
    root = rng.standard_normal((2, n)) * (rng.random((2, n)) < 0.3) * curved
    return root.T @ root + np.diag(curved * rng.integers(2, size=n)), A


def planted(rng):
    """A problem that every rule can bite on, with an optimal x and w."""
    n, m = rng.integers(2, 14, 2)
    P, A = planted_matrices(rng, n, m)
    x = rng.integers(-2, 3, n) * 1.0
    v = np.r_[x, A @ x]
    below, above = rng.choice([0, 1, 3, INF], (2, n + m), p=[0.35, 0.15, 0.1, 0.4])
    equal = np.r_[np.zeros(n, bool), rng.random(m) < 0.3]
    below[equal] = above[equal] = 0
    w = (above == 0) * rng.integers(3, size=n + m) - (below == 0) * rng.integers(3, size=n + m)
    data = Data(P, np.zeros(n), A, v - below, v + above)
    return data._replace(q=-stationarity(data, x, w).round(13)), x, w


@quick
@seeds
@pytest.mark.parametrize("full", [False, True])
def test_a_solution_of_the_reduced_problem_solves_the_original(full, seed):
    data, _, _ = planted(np.random.default_rng(seed))
    problem = build(*data)
    presolve = Presolve(problem, full)
    reduced = presolve.reduced
    assert reduced.A.nnz <= problem.A.nnz and reduced.P.nnz <= problem.P.nnz
    assert reduced.A.to_scipy().has_canonical_format and reduced.P.to_scipy().has_canonical_format
    assert np.array_equal(reduced.At.to_scipy().toarray().T, data_of(reduced).A)
    assert np.all(np.array(reduced.lower) <= reduced.upper)
    assert kkt_error(problem, solution(presolve)) < 1e-7
    assert all(map(np.array_equal, data, data_of(problem)))


@quick
@seeds
def test_any_multipliers_keep_their_dual_residual(seed):
    """An iterate is not optimal, and postsolve must not add to what it lacks."""
    rng = np.random.default_rng(seed)
    data, _, _ = planted(rng)
    presolve = Presolve(build(*data), True)
    small = data_of(presolve.reduced)
    x = np.clip(rng.standard_normal(small.q.size), *(b[: small.q.size] for b in small[3:]))
    w = rng.random(small.lower.size) * (small.upper < INF)
    w -= rng.random(small.lower.size) * (small.lower > -INF)
    restored = carried_back(presolve, Verdict.SOLVED, x, w)
    before = abs(stationarity(small, x, w)).max(initial=0)
    after = abs(stationarity(data, np.array(restored.x), np.array(restored.w))).max()
    assert after <= 20 * before + 1e-10


@quick
@seeds
def test_merging_carries_a_solution_forward(seed):
    data, x, w = planted(np.random.default_rng(seed))
    presolve = Presolve(build(*data), False)
    guess = point_at(presolve.reduced)
    carry_forward(presolve, point_at(presolve.original, x, w), guess)
    evaluate(presolve.reduced, guess)
    assert kkt_error(presolve.reduced, guess) < 1e-10


@quick
@seeds
def test_certificates_hold_on_the_original(seed):
    rng = np.random.default_rng(seed)
    data, _, _ = planted(rng)
    n, size = data.q.size, data.lower.size
    shift = rng.integers(-3, 4, size) * (rng.random(size) < rng.choice([0, 0.3]))
    data = Data(data.P, rng.integers(-2, 3, n), data.A, data.lower + shift, data.upper + shift)
    presolve = Presolve(build(*data), True)
    ray = presolve.certificate
    if ray is None and presolve.reduced.n:
        result = solve_reduced(presolve)
        if result.status.value == "unbounded":
            dx = np.array(carried_back(presolve, Verdict.UNBOUNDED, x=result.certificate.x).x)
            dv = np.r_[dx, data.A @ dx] / -(data.q @ dx)
            assert data.q @ dx < 0 and abs(data.P @ dv[:n]).max() < 1e-5
            assert np.all(dv[data.lower > -INF] > -1e-5) and np.all(dv[data.upper < INF] < 1e-5)
            return
        if result.status.value == "infeasible":
            w = np.r_[result.certificate.z, result.certificate.y]
            ray = carried_back(presolve, Verdict.INFEASIBLE, w=w)
    if ray is None:
        assert kkt_error(presolve.original, solution(presolve)) < 1e-6
        return
    w = np.array(ray.w)
    w[np.isinf(np.where(w > 0, data.upper, data.lower))] = 0
    assert abs(w[:n] + data.A.T @ w[n:]).max() < -1e-5 * support(data, w)


@quick
@seeds
def test_refreshing_gives_the_new_problem_and_soon_keeps_its_structure(seed):
    rng = np.random.default_rng(seed)
    data, x, w = planted(rng)
    n, rebuilds = x.size, 0
    problem = build(*data)
    presolve = Presolve(problem, True)
    below, above = np.r_[x, data.A @ x] - data.lower, data.upper - np.r_[x, data.A @ x]
    for _ in range(6):
        matrices_changed = rng.random() < 0.3
        if matrices_changed:
            values = np.asarray(problem.A.value)
            values[:] = np.where(rng.random(values.size) < 0.1, rng.integers(3), values)
            overwrite(problem.At, value=problem.A.to_scipy().tocsr().data)
            overwrite(problem.P, value=2 * np.array(problem.P.value))
        x, before, data = rng.integers(-2, 3, n) * 1.0, presolve.reduced, data_of(problem)
        old = data_of(before)
        v, q = np.r_[x, data.A @ x], (data.q - stationarity(data, x, w)).round(12)
        overwrite(problem, q=q, lower=v - below, upper=v + above)
        rebuilt = presolve.refresh(matrices_changed)
        assert rebuilt == (presolve.reduced is not before)
        if not presolve.matrices_changed:
            new = data_of(presolve.reduced)
            assert np.array_equal(old.A, new.A) and np.array_equal(old.P, new.P)
        assert kkt_error(problem, solution(presolve)) < 1e-6
        rebuilds += rebuilt and not matrices_changed
    assert rebuilds <= 3


def test_cvxpy_rows_become_bounds_and_ranges():
    A = [[1, 1], [-1, -1], [-2, 0], [0, 1], [0, 4], [0, 0], [1, 3]]
    problem = build(np.eye(2), [-9, -9], A, [-INF] * 9, [INF, INF, 4, 1, 2, 3, 4, 0, INF])
    presolve = Presolve(problem, False)
    reduced = data_of(presolve.reduced)
    assert reduced.A.tolist() == [[1, 1]]
    assert reduced.lower.tolist() == [-1, -INF, -1] and reduced.upper.tolist() == [INF, 1, 4]
    assert np.allclose(solution(presolve).y, [6, 0, 0, 0, 0.5, 0, 0])


def test_a_free_row_that_gains_a_bound_returns_for_good():
    problem = build(np.eye(2), [-1, -1], [[1, 1]], [-INF] * 3, [INF] * 3)
    presolve = Presolve(problem, False)
    for limit, rebuilt in [(1, True), (INF, False), (0.5, False)]:
        overwrite(problem, upper=[INF, INF, limit])
        assert presolve.refresh(False) == rebuilt
        assert np.allclose(solution(presolve).x, min(1, limit / 2))


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(("overlap", "infeasible"), [(1e-6, True), (2e-16, False)])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_only_a_real_conflict_is_infeasible(full, overlap, infeasible, unit):
    upper = [INF, INF, unit, -unit * (1 + overlap)]
    presolve = Presolve(build(np.eye(2), [0, 0], [[1, 1], [-1, -1]], [-INF] * 4, upper), full)
    assert (presolve.verdict == Verdict.INFEASIBLE) == infeasible


def test_copies_of_variables_go_and_a_new_initial_state_keeps_the_structure():
    """x0 = start, x1 = x0 + u, and t = x with the cost on t, as CVXPY writes a small MPC."""
    A = [[1, 0, 0, 0, 0], [-1, 1, -1, 0, 0], [1, 0, 0, -1, 0], [0, 1, 0, 0, -1]]
    lower = np.array([-INF, -INF, -0.5, -INF, -INF, 1, 0, 0, 0])
    upper = np.array([INF, INF, 0.5, INF, INF, 1, 0, 0, 0])
    problem = build(np.diag([0, 0, 1, 1, 1.0]), np.zeros(5), A, lower, upper)
    presolve = Presolve(problem, True)
    assert (presolve.reduced.n, presolve.reduced.m) == (1, 0)
    for start in [3.0, 0.0, -0.4]:
        lower[5] = upper[5] = start
        overwrite(problem, lower=lower, upper=upper)
        assert not presolve.refresh(False) and not presolve.matrices_changed
        assert solution(presolve).x[2] == pytest.approx(np.clip(-start / 2, -0.5, 0.5))


@pytest.mark.parametrize(
    "path", public.maros_meszaros("QAFIRO", "QBORE3D", "QRECIPE", "QSCORPIO", "QSC205")
)
def test_public_problems_shrink_and_are_solved(path):
    P, q, A, l, u = public.load_rows(path)
    free = np.full(q.size, INF)
    problem = build(P, q, A, np.r_[-free, l], np.r_[free, u])
    presolve = Presolve(problem, True)
    assert presolve.reduced.n < problem.n and presolve.reduced.m < problem.m - problem.n
    assert kkt_error(problem, solution(presolve)) < 1e-6


def test_a_chain_of_free_variables_does_not_become_a_dense_row():
    """x[t + 1] = x[t] + u[t] from 0 to 100, at the least cost in u."""
    steps = 600
    A = sp.hstack([sp.eye(steps, steps + 1, k=1) - sp.eye(steps, steps + 1), -sp.eye(steps)])
    lower = np.r_[0, np.full(steps - 1, -INF), 100, -np.ones(steps), np.zeros(steps)]
    upper = np.r_[0, np.full(steps - 1, INF), 100, np.ones(steps), np.zeros(steps)]
    P = sp.diags(np.r_[np.zeros(steps + 1), np.ones(steps)]).tocsr()
    P.eliminate_zeros()
    presolve = Presolve(build(P, np.zeros(2 * steps + 1), A, lower, upper), True)
    assert presolve.reduced.m < steps / 2
    assert np.diff(presolve.reduced.At.start).max() <= 200
    assert np.allclose(solution(presolve).x[-steps:], 100 / steps)


@quick
@seeds
def test_a_solution_carried_forward_stays_optimal_under_the_lasting_rules(seed):
    data, x, w = planted(np.random.default_rng(seed))
    presolve = Presolve(build(*data), True)
    rebuilt = presolve.refresh(False)
    assert not (rebuilt and presolve.refresh(False))
    guess = point_at(presolve.reduced)
    carry_forward(presolve, point_at(presolve.original, x, w), guess)
    evaluate(presolve.reduced, guess)
    assert kkt_error(presolve.reduced, guess) < 1e-9
