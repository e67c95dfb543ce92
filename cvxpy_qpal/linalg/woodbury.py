"""A positive definite matrix base + V W V', factored so that Woodbury's identity inverts it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import qdldl
import scipy.sparse as sp

ROUNDING = 1e-14
NEGLIGIBLE = 1e-10
INDEFINITE_BASE = "base must be positive definite"


class LowRank(NamedTuple):
    """B B' + V diag(W) V', where B is lower triangular with its rows in `order`.

    With M = B B', the inverse is M^-1 - M^-1 V C V' M^-1.
    """

    B: sp.sparray
    order: np.ndarray
    V: np.ndarray
    W: np.ndarray
    C: np.ndarray


def factor_low_rank(base: sp.csc_array, V: np.ndarray, W: np.ndarray) -> LowRank:
    """For a symmetric base and W. ValueError if the base or the sum is not positive definite."""
    B, order, divide = factor_base(base)
    V, weights = diagonalised(V, W, base.diagonal().min())
    return LowRank(B, order, V, weights, woodbury_core(V.T @ divide(V), weights))


def factor_base(
    matrix: sp.csc_array,
) -> tuple[sp.sparray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """B with base = B B', the order of its rows that is triangular, and a solver for blocks."""
    n, diagonal = matrix.shape[0], matrix.diagonal()
    if not np.all(diagonal > 0):
        raise ValueError(INDEFINITE_BASE)
    if matrix.nnz == n:
        B = sp.diags_array(np.sqrt(diagonal), format="csc")
        return B, np.arange(n), lambda V: V / diagonal[:, None]
    try:
        ldl = qdldl.Solver(sp.csc_matrix(matrix))
    except (RuntimeError, ValueError):
        raise ValueError(INDEFINITE_BASE) from None
    L, pivots, order = ldl.factors()
    if not np.all(pivots > ROUNDING * diagonal[order]):
        raise ValueError(INDEFINITE_BASE)
    triangle = sp.csr_array((L + sp.eye_array(n)) @ sp.diags_array(np.sqrt(pivots)))

    def divide(V: np.ndarray) -> np.ndarray:
        return np.array([ldl.solve(column) for column in V.T]).reshape(-1, n).T

    return triangle[np.argsort(order)], order, divide


def diagonalised(V: np.ndarray, W: np.ndarray, base: float) -> tuple[np.ndarray, np.ndarray]:
    """V W V' by its eigenpairs, less those that are zero both to rounding and beside `base`.

    L-BFGS gives nearly dependent columns and a W of huge entries, whose effects would cancel in
    every product.
    """
    Q, R = np.linalg.qr(V)
    with np.errstate(over="ignore", invalid="ignore"):
        core = R @ W @ R.T
    if not np.isfinite(core).all():
        raise ValueError("V W V' has an entry that is not finite")
    values, vectors = np.linalg.eigh(core)
    kept = np.abs(values) > min(ROUNDING * np.abs(values).max(initial=0), NEGLIGIBLE * base)
    return Q @ vectors[:, kept], values[kept]


def woodbury_core(gram: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The inverse of diag(W)^-1 + V' base^-1 V, once the whole is known to be positive definite."""
    values, vectors = np.linalg.eigh(gram)
    root = vectors * np.sqrt(np.maximum(values, 0))
    relative = np.linalg.eigvalsh(root.T @ (weights[:, None] * root))
    if not np.all(1 + relative > ROUNDING):
        raise ValueError("base + V W V' must be positive definite")
    return np.linalg.solve(np.eye(len(weights)) + weights[:, None] * gram, np.diag(weights))
