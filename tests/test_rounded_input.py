"""Bounds that cross by rounding, and a P that is slightly indefinite."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg as la
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from planted import ENGINES, INF

from cvxpy_qpal import InverseHessian, Solver, Status, solve, solve_penalized

every_engine = pytest.mark.parametrize("engine", ENGINES)
SADDLE = np.array([[1, 1 + 2e-5], [1 + 2e-5, 1]])
CROSSED = [(0.1 + 0.2, 0.3), (0.1 + 0.2 - 0.3, 0.0), (np.nextafter(1.7e12, INF), 1.7e12)]


@every_engine
@pytest.mark.parametrize("low, high", CROSSED)
def test_bounds_that_cross_by_rounding_meet(engine, low, high):
    on_x = solve(np.eye(2), [0, 0], lb=[low, -1], ub=[high, 1], algorithm=engine)
    on_row = solve(np.eye(2), [0, 0], [[1, 1]], low, high, ub=[INF, 1e13], algorithm=engine)
    assert on_x.status is on_row.status is Status.OPTIMAL
    np.testing.assert_allclose([on_x.x[0], on_row.x.sum()], high, rtol=1e-14, atol=1e-12)


def test_the_other_forms_take_them_too():
    P = InverseHessian(1.0, np.zeros((1, 1)), np.ones((1, 1)))
    assert solve(P, [0], lb=0.1 + 0.2, ub=0.3).x == pytest.approx([0.3])
    assert solve_penalized([[1]], [0], [[1]], 0.1 + 0.2, 0.3, weight=9).x == pytest.approx([0.3])


@pytest.mark.parametrize("low, high", [(0.3 + 1e-9, 0.3), (2e-15, 1e-15), (1.7e12 + 1, 1.7e12)])
def test_bounds_that_cross_by_more_are_infeasible(low, high):
    result = solve([[1]], [0], lb=low, ub=high)
    assert result.status is Status.INFEASIBLE and list(result.certificate.crossed_variables) == [0]


def test_a_right_side_that_is_rounding_noise_is_no_conflict():
    A = [[1e4, 1e4, 0], [0, 1, 1]]
    b = [-1e-12, 1e4]  # the first row is in units of 1e4, and its -1e-16 stands for zero
    result = solve(None, [1, 1, 1], A, b, b, lb=0.0, ub=1e6)
    assert result.status is Status.OPTIMAL and result.x == pytest.approx([0, 0, 1e4])


@every_engine
@pytest.mark.parametrize("variances", [[0.04, 0.09, -9e-11], [1, 1, -5e-9], [1e-4, 2e-4, -5e-9]])
def test_a_variance_just_below_zero(engine, variances):
    """With the weights free of bounds, each risky one is its return over its variance."""
    risky = np.array([0.2, 0.3])
    q = np.r_[-risky * variances[:2], 0]
    result = solve(np.diag(variances), q, np.ones((1, 3)), 1, 1, lb=0.0, algorithm=engine)
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(result.x, [0.2, 0.3, 0.5], atol=1e-4)


@pytest.mark.parametrize("variances", [[0.04, -9e-11], [1, -5e-9]])
def test_the_same_through_cvxpy(variances):
    w = cp.Variable(2)
    risk = cp.quad_form(w, cp.psd_wrap(np.diag(variances)))
    problem = cp.Problem(cp.Minimize(risk - variances[0] * w[0]), [cp.sum(w) == 1, w >= 0])
    problem.solve(solver="QPPAL")
    assert problem.status == "optimal" and w.value == pytest.approx([0.5, 0.5], abs=1e-6)


@every_engine
@pytest.mark.parametrize("P", [SADDLE, np.diag([1, -5e-9])])
def test_a_saddle_is_not_optimal(engine, P):
    assert solve(P, [0, 0], algorithm=engine).status in (Status.STATIONARY, Status.UNBOUNDED)


def test_a_bound_that_only_touches_hides_no_saddle():
    result = solve(SADDLE, [0, 0], lb=[0, -INF], ub=[INF, 0])
    assert result.status in (Status.STATIONARY, Status.UNBOUNDED)


def test_the_status_follows_the_face():
    solver = Solver(SADDLE, [0, 0], [[1, -1]], 0, 0)
    assert solver.solve().status is Status.OPTIMAL
    solver.update(A=[[1, 1]])
    assert solver.solve().status is Status.STATIONARY
    solver.update(q=[-1, 1], lb=[-INF, -1])
    assert solver.solve().status is Status.OPTIMAL
    solver.update(P=np.ones((2, 2)), q=[0, 0], lb=-INF)
    assert solver.solve().status is Status.OPTIMAL


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(0, 5), st.sampled_from([8, 130]))
def test_the_status_is_that_of_the_reduced_hessian(seed, rows, n):
    rng = np.random.default_rng(seed)
    Q, A = la.qr(rng.standard_normal((n, n)))[0], rng.standard_normal((rows, n))
    P = (Q * np.r_[-1e-6, -1e-6, rng.uniform(0.5, 2, n - 2)]) @ Q.T
    Z = la.null_space(A) if rows else np.eye(n)
    least = la.eigvalsh(Z.T @ P @ Z)[0]
    assume(abs(least) > 1e-7)
    result = solve((P + P.T) / 2, np.zeros(n), A, 0, 0)
    assert result.status is (Status.OPTIMAL if least > 0 else Status.STATIONARY)


@pytest.mark.parametrize("n", [60, 300])
def test_one_negative_eigenvalue_in_a_dense_matrix_is_found(n):
    basis = np.linalg.qr(np.random.default_rng(n).standard_normal((n, n)))[0]
    values = np.r_[np.zeros(5), np.linspace(1, 2, n - 5)]
    P = basis * values @ basis.T
    assert solve(P, -P @ np.ones(n), lb=-9.0, ub=9.0).status is Status.OPTIMAL
    with pytest.raises(ValueError, match="semidefinite"):
        solve(P - 0.05 * np.outer(basis[:, 0], basis[:, 0]), np.ones(n), lb=-9.0, ub=9.0)
