"""The status and the answer do not depend on how a problem is written down."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import INF, QP, assert_infeasible, plant, plant_infeasible, plant_unbounded
from scipy.linalg import block_diag

from cvxpy_qpal import Status, solve
from cvxpy_qpal.settings.names import ALGORITHMS

seeded = settings(max_examples=60, derandomize=True, deadline=None)
seeds = st.integers(0, 10**6)
spreads, exponents = st.sampled_from([0, 2, 5]), st.sampled_from([-9, -4, 0, 4, 9])
densities = st.sampled_from([0.25, 1.0])


def random_units(qp, seed, spread, size, cost):
    rng = np.random.default_rng(seed)
    columns = 10 ** (rng.uniform(-spread, spread, qp.q.size) - size)
    rows = 10 ** rng.uniform(-spread, spread, qp.l.size)
    return qp.in_units(columns, rows, 10.0**cost), columns


@seeded
@given(seeds, spreads, exponents, exponents, densities)
def test_units_leave_the_solution(seed, spread, size, cost, density):
    qp, x = plant(seed, density=density)
    scaled, columns = random_units(qp, seed, spread, size, cost)
    result = scaled.solve()
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x * columns, x, atol=1e-6)


@seeded
@given(seeds, spreads, exponents, exponents, densities)
def test_units_leave_the_value_of_a_linear_program(seed, spread, size, cost, density):
    qp, x = plant(seed, rank=0, density=density)
    scaled, columns = random_units(qp, seed, spread, size, cost)
    result = scaled.solve()
    assert result.status is Status.OPTIMAL
    assert qp.objective(result.x * columns) == pytest.approx(qp.objective(x), abs=1e-5)


@seeded
@given(seeds, spreads, exponents, exponents)
def test_units_leave_infeasible_and_unbounded(seed, spread, size, cost):
    scaled, _ = random_units(plant_infeasible(seed, 1e-2), seed, spread, size, cost)
    assert_infeasible(scaled, scaled.solve())
    scaled, _ = random_units(plant_unbounded(seed), seed, spread, size, cost)
    assert scaled.solve().status is Status.UNBOUNDED


@seeded
@given(seeds, densities)
def test_permuted_and_repeated_rows(seed, density):
    qp, x = plant(seed, density=density)
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.r_[np.arange(8), rng.integers(8, size=10)])
    order = rng.permutation(12)
    mixed = qp.with_rows(rows).in_units(np.ones(12), rng.uniform(0.5, 2, 18), 1.0)
    P, A = mixed.P[np.ix_(order, order)], mixed.A[:, order]
    result = QP(P, mixed.q[order], A, mixed.l, mixed.u, mixed.lb[order], mixed.ub[order]).solve()
    np.testing.assert_allclose(result.x, x[order], atol=1e-7)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("growth, n", [(1e3, 5), (10.0, 13), (2.0, 30)])
def test_a_huge_solution_is_not_infeasible(growth, n, presolve):
    A = np.eye(n - 1, n, 1) - growth * np.eye(n - 1, n)
    result = solve(None, np.ones(n), A, 0, None, np.eye(n)[0], presolve=presolve)
    assert result.status is Status.OPTIMAL
    assert result.x[-1] == pytest.approx(growth ** (n - 1), rel=1e-6)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("curvature", [1e-6, 1e-10, 1e-14])
def test_slight_curvature_is_not_unbounded(curvature, presolve):
    result = solve(np.diag([1, curvature]), [1, -1], [[1, 1]], [0], None, presolve=presolve)
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x, [-1, 1 / curvature], rtol=1e-6)


def test_slight_curvature_off_the_axes_is_not_unbounded():
    result = solve([[1, 1], [1, 1 + 1e-10]], [1, -1])
    assert result.status in (Status.OPTIMAL, Status.INACCURATE)
    assert result.x[1] == pytest.approx(2e10, rel=1e-4)


@pytest.mark.parametrize("wealth", [1.0, 1e9])
@pytest.mark.parametrize("kind", ["singular", "single precision", "six decimals"])
def test_imperfect_covariances_give_clean_weights(kind, wealth):
    rng = np.random.default_rng(0)
    exact = np.cov(rng.standard_normal((40, 15)))
    S = {"singular": exact, "single precision": exact.astype("f4")}.get(kind, exact.round(6))
    returns = rng.uniform(0, 1, 40)
    reference = solve(exact, -returns, np.ones((1, 40)), 1, 1, 0)
    result = solve(S.astype(float) / wealth, -returns, np.ones((1, 40)), wealth, wealth, 0)
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x / wealth, reference.x, atol=1e-4)
    assert np.all((result.x == 0) | (result.x > 1e-5 * wealth))


@pytest.mark.parametrize("size", [1e-6, 1.0, 1e9])
def test_limits_that_conflict_slightly(size):
    qp, _ = plant(0, 10, 0)
    budget, caps = np.array([size]), np.full(10, (1 - 1e-5) * size / 10)
    capped = QP(qp.P, qp.q, np.ones((1, 10)), budget, budget, np.zeros(10), caps)
    for presolve in (True, False):
        assert_infeasible(capped, capped.solve(presolve=presolve))


@pytest.mark.parametrize("huge", [1e9, 1e15, 1e20, 1e30])
@pytest.mark.parametrize("rank", [None, 2])
def test_huge_bounds_change_nothing(huge, rank):
    qp, x = plant(11, rank=rank)
    bounds = (np.clip(b, -huge, huge) for b in (qp.l, qp.u, qp.lb, qp.ub))
    result = QP(qp.P, qp.q, qp.A, *bounds).solve()
    assert result.status is Status.OPTIMAL and qp.ub.max() == INF
    assert result.objective == pytest.approx(qp.objective(x), abs=1e-6)


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("origin", [0.0, 1e6, 1.7e9])
def test_an_offset_does_not_excuse_a_constraint(name, origin):
    t = cp.Variable(3)
    cost = cp.sum_squares(t - (origin + np.array([0, 2, 4])))
    problem = cp.Problem(cp.Minimize(cost), [cp.diff(t) >= 10, t >= origin, t <= origin + 100])
    problem.solve(solver=name)
    assert problem.status == "optimal"
    np.testing.assert_allclose(t.value - origin, [0, 10, 20], atol=1e-2)


@seeded
@given(seeds, st.sampled_from([1e7, 1e8, 1e9]))
def test_a_huge_block_does_not_excuse_the_others(seed, size):
    qp, _ = plant(seed)
    result = solve(
        block_diag(qp.P, np.eye(3) / size),
        np.r_[qp.q, 0, 0, 0],
        block_diag(qp.A, [[1, 2, 3], [1, -1, 2]]),
        *(np.r_[qp.l, size, 0], np.r_[qp.u, size, size]),
        *(np.r_[qp.lb, 0, 0, 0], np.r_[qp.ub, INF, INF, INF]),
    )
    assert result.status is Status.OPTIMAL
    x = result.x[:-3]
    assert np.all(qp.A @ x >= qp.l - 2e-3) and np.all(qp.A @ x <= qp.u + 2e-3)
    assert np.all(x >= qp.lb) and np.all(x <= qp.ub)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("order", "level"), [(2, 0), (2, 3000), (3, 0), (3, 100)])
def test_a_heavy_penalty_is_not_taken_for_a_large_solution(order, level, presolve):
    """Trend filtering with a weight this large gives the polynomial of least squares."""
    y = level + np.cumsum(np.random.default_rng(1).standard_normal(60))
    x, times = cp.Variable(60), np.arange(60)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - y) + 1e5 * cp.norm1(cp.diff(x, order))))
    problem.solve(solver="QPPAL", presolve=presolve)
    assert problem.status == "optimal"
    fit = np.polynomial.Polynomial.fit(times, y, order - 1)
    np.testing.assert_allclose(x.value, fit(times), atol=1e-4)
