"""The diagonal D that the switches take out of P, so that P - D stays semidefinite.

Each switch then has the perspective of its own square (Frangioni and Gentile, "SDP diagonalizations
and perspective cuts for a class of nonseparable MIQP", 2007; Günlük and Linderoth, 2010).
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

KEPT = 1e-3  # the share of D that stays in P, so that no switch loses all its curvature
LARGEST = 600  # variables of a dense block from which a diagonal is taken
NEWTON_STEPS = 30


def separable_diagonal(P: sp.csr_array, switched: np.ndarray) -> np.ndarray:
    """That of the switches which P couples to nothing."""
    diagonal, alone = np.zeros(P.shape[0]), switched[np.diff(P.indptr)[switched] == 1]
    diagonal[alone] = (1 - KEPT) * np.maximum(P.diagonal()[alone], 0.0)
    return diagonal


def coupled_work(P: sp.csr_array, switched: np.ndarray) -> float:
    """About the operations of `best_diagonal`; infinite if it has nothing to add."""
    coupled = np.diff(P.indptr) > 1
    size = np.count_nonzero(coupled)
    if size > LARGEST or not coupled[switched].any():
        return np.inf
    return NEWTON_STEPS * (0.1 * size**3 + 5e4)


def best_diagonal(P: sp.csr_array, switched: np.ndarray, use: np.ndarray) -> np.ndarray | None:
    """Favour the switches that were most in use. None if P is singular on the coupled ones."""
    coupled = np.flatnonzero(np.diff(P.indptr) > 1)
    inside = np.isin(switched, coupled)
    own, weight = switched[inside], use[inside]
    others, dense = np.setdiff1d(coupled, own), P[coupled][:, coupled].toarray()
    at_own, at_others = np.searchsorted(coupled, own), np.searchsorted(coupled, others)
    M = dense[np.ix_(at_own, at_own)]
    size = np.sqrt(np.maximum(M.diagonal(), 1e-300))
    if others.size:  # the least of the objective over them, for each value of the switches
        across, rest = dense[np.ix_(at_others, at_own)], dense[np.ix_(at_others, at_others)]
        root, failed = lapack.dpotrf(rest + 1e-12 * np.diag(rest.diagonal()))
        if failed:
            return None
        M = M - across.T @ lapack.dpotrs(root, across)[0]
    shares = largest_shares(M / np.outer(size, size), weight * size)
    if shares is None:
        return None
    diagonal = separable_diagonal(P, switched)
    diagonal[own] = (1 - KEPT) * shares * size**2
    return diagonal


def largest_shares(M: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """Maximise weight'sqrt(d) with M - diag(d) definite, by Newton's method on a barrier."""
    inverse = inverted(M)
    if inverse is None or not weight.any() or inverse.diagonal().max() > 1e8:
        return None
    root = np.sqrt(inverse.diagonal())
    d = 0.5 / (np.abs(inverse) @ (1 / root) * root)
    weight = weight / weight.mean() + 1e-2
    mu = float(np.mean(weight * np.sqrt(d)))
    for _ in range(NEWTON_STEPS):
        inverse = inverted(M - np.diag(d))
        if inverse is None:
            return None
        pull = 0.5 * weight * np.sqrt(d)
        gradient = (pull + mu) / d - mu * inverse.diagonal()
        hessian = mu * inverse**2 + np.diag((0.5 * pull + mu) / d**2)
        step = lapack.dposv(hessian, gradient)[1]
        length = 1.0
        while (d + 1.2 * length * step).min() <= 0 or lapack.dpotrf(
            M - np.diag(d + 1.2 * length * step)
        )[1]:
            length *= 0.6
        d = d + length * step
        if length == 1.0:
            if mu < 2e-3 * pull.mean():
                break
            mu *= 0.3
    return d


def inverted(M: np.ndarray) -> np.ndarray | None:
    """None if M is not positive definite."""
    root, failed = lapack.dpotrf(M)
    if failed:
        return None
    upper = lapack.dpotri(root)[0]
    return upper + np.triu(upper, 1).T
