"""Factors that keep a dense block apart, against dense solves."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import QP, assert_optimal, bounds_around

from cvxpy_qpal import Solver
from cvxpy_qpal.linalg import backends
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch

SAMPLES, FEATURES = 160, 24


def data(rng, density=1.0):
    return rng.standard_normal((SAMPLES, FEATURES)) * (rng.random((SAMPLES, FEATURES)) < density)


def hinge(rng):
    return np.c_[data(rng), np.eye(SAMPLES)]


def gaps(rng):
    return np.c_[data(rng, 0.7), np.eye(SAMPLES)]


def wide(rng):
    return np.c_[data(rng).T, np.eye(FEATURES)]


def absolute(rng):
    """Two rows share each slack, so one tail updates another."""
    X = data(rng)
    return np.block([[X, -np.eye(SAMPLES)], [-X, -np.eye(SAMPLES)]])


def chained(rng):
    """As in a drawdown, each scenario is tied to the one before."""
    return np.c_[data(rng), np.eye(SAMPLES) - np.eye(SAMPLES, k=-1)]


def crossed(rng):
    """Short rows tie the hubs to the slacks too."""
    short = np.c_[np.eye(FEATURES), np.eye(FEATURES, SAMPLES)]
    return np.vstack([hinge(rng), short])


SHAPES = [hinge, gaps, wide, absolute, chained, crossed]


def kkt_matrix(P, A):
    return KktMatrix(from_scipy(P), from_scipy(A), from_scipy(A.T))


def curvature(rng, n):
    P = np.diag(rng.uniform(0.5, 2, n))
    P[:3, :3] += 0.3
    return P


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=8, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_one_unrefined_solve_equals_the_dense_one(shape, seed):
    rng = np.random.default_rng(seed)
    A = shape(rng)
    m, n = A.shape
    P = curvature(rng, n)
    matrix = kkt_matrix(P, A)
    assert matrix.plan("auto", Watch()).border is not None
    kkt = matrix.direct("auto", Watch())
    kkt.shift, kkt.max_refinements = 0.0, 0
    for dropped in (0.0, 0.3, 0.0):
        d = np.where(rng.random(n + m) < dropped, np.inf, rng.uniform(0.1, 2, n + m))
        rhs, live, expected = rng.standard_normal(n + m), np.isfinite(d), np.zeros(n + m)
        K = np.block([[P + np.diag(d[:n]), A.T], [A, -np.diag(d[n:])]])
        expected[live] = np.linalg.solve(K[np.ix_(live, live)], rhs[live])
        np.testing.assert_allclose(kkt.factor_and_solve(d, rhs, np.inf), expected, atol=1e-9)


def test_a_sparse_matrix_and_a_named_back_end_have_no_border():
    rng = np.random.default_rng(0)
    A = sp.random_array((600, 900), density=0.01, random_state=rng)
    assert kkt_matrix(sp.eye_array(900), A).plan("auto", Watch()).border is None
    A = hinge(rng)
    assert kkt_matrix(np.eye(A.shape[1]), A).plan("supernodal", Watch()).border is None


@pytest.fixture
def bordered(monkeypatch):
    """Whether each factor that a KKT system asks for has a border."""
    seen = []

    def make_factor(symbolic, backend):
        seen.append(symbolic.border is not None)
        return backends.make_factor(symbolic, backend)

    monkeypatch.setattr("cvxpy_qpal.linalg.kkt.make_factor", make_factor)
    return seen


def planted(rng, P, A):
    x = rng.standard_normal(A.shape[1])
    lb, ub, z = bounds_around(rng, x, x.size // 4)
    l, u, y = bounds_around(rng, A @ x, A.shape[0] // 8)
    return QP(P, -(P @ x + A.T @ y + z), A, l, np.minimum(u, A @ x + 3), lb, ub), x


@pytest.mark.parametrize("algorithm", ["auto", "ippmm", "cqp"])
@pytest.mark.parametrize("shape", [hinge, wide, chained])
def test_new_values_in_the_block_are_read(bordered, shape, algorithm):
    rng, solver = np.random.default_rng(0), None
    for _ in range(3):
        A = shape(rng)
        qp, x = planted(rng, curvature(rng, A.shape[1]), A)
        solver = solver or Solver(**vars(qp), algorithm=algorithm)
        solver.update(**vars(qp))
        result = solver.solve()
        assert_optimal(qp, result)
        np.testing.assert_allclose(result.x, x, atol=1e-6)
    assert any(bordered)


def test_a_cone_program_with_a_block_agrees_with_one_factored_whole(bordered):
    rng = np.random.default_rng(0)
    X, w = data(rng), cp.Variable(FEATURES)
    loss = cp.sum(cp.logistic(X @ w + rng.standard_normal(SAMPLES)))
    problem = cp.Problem(cp.Minimize(loss + cp.norm(w)))
    problem.solve(solver="QPPAL", linear_solver="supernodal")
    whole = w.value
    assert not any(bordered)
    problem.solve(solver="QPPAL", warm_start=False)
    assert problem.status == cp.OPTIMAL and any(bordered)
    np.testing.assert_allclose(w.value, whole, atol=1e-6)


@pytest.mark.parametrize("backend", ["auto", "supernodal"])
def test_a_free_slack_does_not_swamp_its_two_rows(backend):
    rng = np.random.default_rng(0)
    A = absolute(rng)
    m, n = A.shape
    kkt = kkt_matrix(np.zeros((n, n)), A).direct(backend, Watch())
    kkt.shift, kkt.max_refinements = 0.0, 0
    d = np.r_[np.full(n, 1e-12), rng.uniform(1e-6, 2e-6, m)]
    K, x = np.block([[np.diag(d[:n]), A.T], [A, -np.diag(d[n:])]]), rng.standard_normal(n + m)
    np.testing.assert_allclose(kkt.factor_and_solve(d, K @ x, np.inf), x, atol=1e-6)
