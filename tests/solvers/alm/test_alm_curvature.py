"""LOBPCG, and the shift that makes P positive definite, against dense eigenvalues."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.alm.curvature import Lobpcg, convexifying_shift
from cvxpy_qpal.solvers.alm.newton import KktSystem


def shift_for(P):
    A = np.ones((1, len(P)))
    matrix = KktMatrix(from_scipy(P), from_scipy(A), from_scipy(A.T))
    return convexifying_shift(KktSystem(matrix, Settings(), Watch()), Watch())


def random_symmetric(rng, n):
    half = sp.random_array((n, n), density=0.3, random_state=rng, data_sampler=rng.standard_normal)
    return (half + half.T).toarray()


@pytest.mark.parametrize("n", [5, 40, 150])
def test_lobpcg_finds_the_least_eigenvalue(n):
    P = random_symmetric(np.random.default_rng(n), n)
    search = Lobpcg(from_scipy(P))
    search.run(1e-7, Watch())
    assert search.value == pytest.approx(np.linalg.eigvalsh(P)[0], rel=1e-9)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 30))
def test_shift_is_safe_and_not_wasteful(seed, n):
    P = random_symmetric(np.random.default_rng(seed), n)
    needed = -np.linalg.eigvalsh(P)[0]
    if needed > 1e-6:
        assert needed < shift_for(P) <= 2.1 * needed
    else:
        assert shift_for(P) == 0


def test_a_singular_semidefinite_matrix_needs_no_shift():
    root = np.random.default_rng(0).standard_normal((20, 8))
    assert shift_for(root @ root.T) == 0


def test_shift_is_safe_when_lobpcg_starts_on_the_wrong_eigenvector():
    start = np.sin(np.arange(1, 7) ** 2.0)
    along = np.outer(start, start) / (start @ start)
    P = -along - 5 * (np.eye(6) - along)
    search = Lobpcg(from_scipy(P))
    search.run(1e-2, Watch())
    assert search.value == pytest.approx(-1)
    assert shift_for(P) > 5
