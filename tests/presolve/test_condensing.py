"""Tall fits through their Gram matrix, against orthogonal least squares."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import INF, QP, assert_infeasible, assert_optimal, assert_unbounded

from cvxpy_qpal import Solver
from cvxpy_qpal.presolve.condensing import Condensing

ROWS, COLUMNS = 200, 20


def fit(X, y, lb=-INF, ub=INF, weights=1.0, pivots=1.0):
    """The sum of weights (Xb - y)^2 / 2, with the variables b and r = (y - Xb) / pivots."""
    m, n = X.shape
    P = np.diag(np.r_[np.zeros(n), weights * pivots**2 * np.ones(m)])
    lb, ub = np.r_[np.full(n, lb), np.full(m, -INF)], np.r_[np.full(n, ub), np.full(m, INF)]
    return QP(P, np.zeros(n + m), np.c_[X, pivots * np.eye(m)], y, y, lb, ub)


def sample(seed, condition=1.0, rows=ROWS):
    rng = np.random.default_rng(seed)
    U, _, V = np.linalg.svd(rng.standard_normal((rows, COLUMNS)), full_matrices=False)
    X = 10 * U * np.geomspace(1, 1 / condition, COLUMNS) @ V
    return X, X @ rng.standard_normal(COLUMNS) + rng.standard_normal(rows) / condition


def is_condensed(solver):
    return any(isinstance(stage, Condensing) for stage in solver._pipeline.route.view.stages)


def solved(qp, condensed, **options):
    solver = Solver(**vars(qp), **options)
    result = solver.solve()
    assert is_condensed(solver) == condensed
    return result


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([1.0, 30.0]))
def test_a_weighted_fit_with_signs_equals_nnls(seed, condition):
    (X, y), rng = sample(seed, condition), np.random.default_rng(seed)
    weights, pivots = rng.uniform(0.5, 2, ROWS), rng.choice([-2.0, 0.5, 1.0], ROWS)
    qp = fit(X, y, lb=0.0, weights=weights, pivots=pivots)
    result, roots = solved(qp, True), np.sqrt(weights)
    assert_optimal(qp, result)
    expected = scipy.optimize.nnls(roots[:, None] * X, roots * y)[0]
    np.testing.assert_allclose(result.x[:COLUMNS], expected, atol=1e-9)


def test_costs_on_the_residuals_and_other_terms_are_kept():
    qp, rng = fit(*sample(0), lb=-0.5), np.random.default_rng(1)
    qp.q = rng.standard_normal(qp.q.size)
    qp.P[:3, :3] += 1.0
    budget = np.r_[np.ones(COLUMNS), np.zeros(ROWS)]
    qp.A, qp.l, qp.u = np.vstack([budget, qp.A]), np.r_[3.0, qp.l], np.r_[4.0, qp.u]
    result = solved(qp, True)
    assert_optimal(qp, result)
    np.testing.assert_allclose(result.x, solved(qp, False, presolve=False).x, atol=1e-8)


@pytest.mark.parametrize("condition", [1e4, 1e6])
def test_an_ill_conditioned_fit_is_left_whole_and_keeps_its_digits(condition):
    X, y = sample(0, condition)
    result = solved(fit(X, y), False)
    expected = np.linalg.lstsq(X, y)[0]
    np.testing.assert_allclose(result.x[:COLUMNS], expected, atol=1e-13 * condition)


@pytest.mark.parametrize("ridge", [0.0, 1e9])
@pytest.mark.parametrize("lb", [-INF, 0.0])
@pytest.mark.parametrize("noise", [0.1, 1e-4])
def test_a_fit_of_prices_verifies_without_a_second_attempt(noise, lb, ridge):
    rng = np.random.default_rng(0)
    X = 1e3 * (1 + 0.3 * rng.standard_normal((ROWS, COLUMNS)))
    y = X @ rng.uniform(-50, 150, COLUMNS) + 1e6 * noise * rng.standard_normal(ROWS)
    qp, penalty = fit(X, y, lb=lb), np.sqrt(noise * ridge) * np.eye(COLUMNS)
    qp.P[:COLUMNS, :COLUMNS] = penalty**2
    stacked = np.vstack([X, penalty]), np.r_[y, np.zeros(COLUMNS)]
    expected = (np.linalg.lstsq if lb < 0 else scipy.optimize.nnls)(*stacked)[0]
    np.testing.assert_allclose(solved(qp, True).x[:COLUMNS], expected, atol=1e-10)


def test_wide_data_are_left_whole():
    X, y = sample(0)
    qp = fit(X.T, y[:COLUMNS], lb=0.0, ub=0.01)
    assert_optimal(qp, solved(qp, False))


def test_updates_follow_the_data_into_and_out_of_a_good_condition():
    solver = Solver(**vars(fit(*sample(0))))
    for seed, condition in enumerate([1.0, 1.0, 10.0, 1e5]):
        X, y = sample(seed, condition)
        solver.update(**vars(fit(X, y, weights=1.0 + seed)))
        x = solver.solve().x[:COLUMNS]
        assert is_condensed(solver) == (condition < 1e3)
        np.testing.assert_allclose(x, np.linalg.lstsq(X, y)[0], atol=1e-7)


@pytest.mark.parametrize("datum", ["ub", "l"])
def test_a_residual_that_gains_a_bound_or_loses_its_equality_is_honoured(datum):
    qp = fit(*sample(0))
    solver = Solver(**vars(qp))
    residuals = solver.solve().x[COLUMNS:]
    assert is_condensed(solver)
    if datum == "ub":
        qp.ub[COLUMNS + residuals.argmax()] = 0.0
    else:
        qp.l = qp.l - (residuals == residuals.max())
    solver.update(**vars(qp))
    result = solver.solve()
    assert_optimal(qp, result)
    assert result.x[COLUMNS + residuals.argmax()] < residuals.max() - 0.5


def test_certificates_are_carried_back():
    qp = fit(*sample(0), lb=0.0)
    budget = np.r_[np.ones(COLUMNS), np.zeros(ROWS)]
    short = QP(
        qp.P, qp.q, np.vstack([qp.A, budget]), np.r_[qp.l, -1], np.r_[qp.u, -1], qp.lb, qp.ub
    )
    assert_infeasible(short, solved(short, True))
    P, A = np.pad(qp.P, (0, 1)), np.pad(qp.A, ((0, 0), (0, 1)))
    falling = QP(P, np.r_[qp.q, -1], A, qp.l, qp.u, np.r_[qp.lb, 0], np.r_[qp.ub, INF])
    assert_unbounded(falling, solved(falling, True))


def test_an_attempt_that_gives_up_is_repeated_on_the_whole_problem():
    X, y = sample(0)
    result = solved(fit(X, y), False, eps_abs=1e-30, eps_rel=0.0)
    np.testing.assert_allclose(result.x[:COLUMNS], np.linalg.lstsq(X, y)[0], atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_signs_that_are_rows_hold_exactly_in_large_units(seed):
    rng, beta = np.random.default_rng(seed), cp.Variable(20)
    X = rng.standard_normal((20_000, 20))
    y = X @ (100 * rng.standard_normal(20)) + rng.standard_normal(20_000)
    cp.Problem(cp.Minimize(cp.sum_squares(X @ beta - y)), [beta >= 0]).solve(solver="QPPAL")
    expected = scipy.optimize.nnls(X, y)[0]
    assert np.array_equal(beta.value == 0, expected == 0) and np.allclose(beta.value, expected)
