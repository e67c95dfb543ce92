"""The least-norm, least-squares solution of Ku = r, from solves with M = K + shift J.

With E = shift inv(M) J, the equation is (I - E)u = inv(M)r. A null vector of K is a free direction
of x or a dependence among rows, never a mixture. So E keeps the null space and its complement
apart: it is the identity on the first, and small on the second unless K is badly conditioned.
"""

from __future__ import annotations

import warnings

import numpy as np

from cvxpy_qpal.derivatives.shifted import Shifted

# The first is the least at which the factor of a singular K is accurate: its square is well above
# rounding. The others are for a K with more small eigenvalues than the Krylov method can take.
SHIFTS = 1e-7, 1e-10, 1e-13
NULL = 1e-14  # an eigenvalue of the scaled K that counts as zero
ACCURACY = 1e-12
MOST_STEPS = 60
PROJECTIONS = 4
INEXACT = (
    "the derivative may be inaccurate: the active constraints or the curvature on them are very "
    "badly conditioned"
)


class Pseudoinverse:
    def __init__(self, system: Shifted) -> None:
        self.system, self.shifts = system, list(SHIFTS)
        system.factor(self.shifts.pop(0))

    def __call__(self, r: np.ndarray) -> np.ndarray:
        size = np.abs(r).max()
        if not 0 < size < np.inf:  # a layer passes on a gradient that has overflowed
            return np.full(r.size, np.nan if size else 0.0)
        while True:
            u, converged = self.attempt(r / size)
            if converged or not self.shifts:
                break
            self.system.factor(self.shifts.pop(0))
        if not converged:
            warnings.warn(INEXACT, RuntimeWarning, stacklevel=2)
        return size * np.where(np.isfinite(u), u, 0.0)

    def attempt(self, r: np.ndarray) -> tuple[np.ndarray, bool]:
        """The part of r that no u meets is magnified, so it is taken out before u is believed."""
        for _ in range(PROJECTIONS):
            b = self.system.solve(r)
            if (total := self.system.series(b, ACCURACY)) is not None:
                return total, True
            u, unmet, converged = self.krylov(b)
            if not converged or np.abs(unmet).max() <= 1e-6 * np.abs(u).max():
                return u, converged
            r = r - self.system.shift * self.system.signs * self.system.step(unmet)
        return u, True

    def krylov(self, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
        """GMRES with a truncated SVD. Return u, the residual, and whether it has converged."""
        V, H = np.zeros((MOST_STEPS + 1, b.size)), np.zeros((MOST_STEPS + 1, MOST_STEPS))
        length = np.linalg.norm(b)
        V[0] = b / length
        for k in range(MOST_STEPS):
            V[k + 1] = self.system.step(V[k])
            H[: k + 2, k] = orthonormalise(V[: k + 2])
            if not np.isfinite(H[k + 1, k]):
                return b, b, False
            T = np.eye(k + 2, k + 1) - H[: k + 2, : k + 1]
            y = truncated_solution(T[:-1], NULL / self.system.shift)
            converged = H[k + 1, k] * abs(y[k]) <= ACCURACY * np.abs(y).max()
            if converged:
                break
        return length * y @ V[: k + 1], b - length * (T @ y) @ V[: k + 2], converged


def orthonormalise(V: np.ndarray) -> np.ndarray:
    """Do so to the last row against the others, and return its coordinates in all of them."""
    parts = np.zeros(len(V))
    for _ in range(2):
        overlaps = V[:-1] @ V[-1]
        V[-1] -= overlaps @ V[:-1]
        parts[:-1] += overlaps
    parts[-1] = np.linalg.norm(V[-1])
    V[-1] /= parts[-1] or 1.0
    return parts


def truncated_solution(T: np.ndarray, least: float) -> np.ndarray:
    """Of Ty = (1, 0, 0, ...), with the singular values below `least` taken for zeros."""
    left, values, right = np.linalg.svd(T)
    kept = values > least
    return (left[0, kept] / values[kept]) @ right[kept]
