"""The KKT layer against dense solves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch


def system(P, A, backend="auto"):
    return KktMatrix(from_scipy(P), from_scipy(A), from_scipy(A.T)).direct(backend, Watch())


@pytest.mark.parametrize("backend", ["simplicial", "supernodal", "qdldl"])
@settings(max_examples=20, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_refines_to_the_unshifted_system_without_the_dropped_unknowns(backend, seed):
    rng = np.random.default_rng(seed)
    F, A = rng.standard_normal((30, 30)), rng.standard_normal((10, 30))
    P = F @ F.T + np.eye(30)
    d = rng.choice([0.0, 1.0, np.inf], 40, p=[0.5, 0.3, 0.2])
    rhs, live = rng.standard_normal(40), np.isfinite(d)
    kkt = system(P, A, backend)
    kkt.shift = 1e-4
    K = np.block([[P + np.diag(d[:30]), A.T], [A, -np.diag(d[30:])]])
    expected = np.zeros(40)
    expected[live] = np.linalg.solve(K[np.ix_(live, live)], rhs[live])
    np.testing.assert_allclose(kkt.factor_and_solve(d, rhs, 1e-12), expected, atol=1e-9)


def test_dependent_rows_with_a_consistent_right_hand_side():
    A = np.array([[1.0, 1.0], [2.0, 2.0]])
    solution = system(np.eye(2), A).factor_and_solve(np.zeros(4), np.array([0, 0, 1.0, 2.0]), 1e-13)
    np.testing.assert_allclose(solution[:2], [0.5, 0.5], atol=1e-12)
