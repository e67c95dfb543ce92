"""The problems that the benchmarks share, and a check of an answer that trusts no solver."""

from pathlib import Path
from typing import NamedTuple

import made_up
import numpy as np
import scipy.io
import scipy.sparse as sp

NO_BOUND = 1e19  # the public files write an absent bound as 1e20


class Qp(NamedTuple):
    """Minimise x'Px/2 + q'x subject to l <= Ax <= u. Bounds on x are rows of A."""

    P: sp.csc_matrix
    q: np.ndarray
    A: sp.csc_matrix
    l: np.ndarray
    u: np.ndarray

    @property
    def entries(self) -> int:
        return self.P.nnz + self.A.nnz

    def error(self, x: np.ndarray, y: np.ndarray) -> float:
        """The worst of the two residuals and the gap, each over one plus its largest term."""
        pushed = np.where(y > 0, self.u, self.l)
        y = np.where(np.isfinite(pushed), y, 0.0)
        support = y @ np.where(np.isfinite(pushed), pushed, 0.0)
        Ax, Px = self.A @ x, self.P @ x
        violation = Ax - np.clip(Ax, self.l, self.u)
        errors = [
            largest(violation) / (1 + largest(Ax)),
            imbalance(Px, self.q, self.A.T @ y),
            imbalance(x @ Px, x @ self.q, support),
        ]
        return max(errors) if np.all(np.isfinite(errors)) else np.inf


def largest(values: np.ndarray) -> float:
    return float(np.max(np.abs(values), initial=0.0))


def imbalance(*terms: np.ndarray) -> float:
    """How far the terms are from adding up to zero."""
    return largest(sum(terms)) / (1 + max(map(largest, terms)))


def read_mat(path: Path) -> Qp:
    """A file with the fields P, q, A, l and u."""
    fields = scipy.io.loadmat(path)
    P, A = (sp.csc_matrix(fields[name], dtype=float) for name in "PA")
    q, l, u = (fields[name].astype(float).ravel() for name in "qlu")
    return Qp(P, q, A, np.where(l > -NO_BOUND, l, -np.inf), np.where(u < NO_BOUND, u, np.inf))


def portfolio(assets: int, factors: int, seed: int = 0) -> Qp:
    """Long-only mean-variance under a factor model. The variables are weights, then exposures."""
    rng = np.random.default_rng(seed)
    loadings = 0.1 * rng.standard_normal((factors, assets)) * (rng.random((factors, assets)) < 0.5)
    variances = np.r_[rng.uniform(0.1, 0.4, assets) ** 2, np.ones(factors)]
    q = np.r_[-rng.normal(0.05, 0.03, assets), np.zeros(factors)]
    rows = [[loadings, -sp.eye(factors)], [np.ones((1, assets)), None], [sp.eye(assets), None]]
    l = np.r_[np.zeros(factors), 1.0, np.zeros(assets)]
    u = np.r_[np.zeros(factors), 1.0, np.full(assets, min(10 / assets, 1.0))]
    return Qp(sp.diags(10 * variances, format="csc"), q, sp.bmat(rows, format="csc"), l, u)


class MassChain:
    """MPC of a row of masses joined by springs, with a bounded force on every second one.

    The state is positions, then velocities. The QP's variables are all states, then all forces,
    and its first rows fix the first state.
    """

    FORCE_LIMIT, POSITION_LIMIT = 0.5, 4.0

    def __init__(self, masses: int, horizon: int) -> None:
        self.masses, self.horizon = masses, horizon
        self.states, self.forces = 2 * masses, (masses + 1) // 2
        self.A, self.B = made_up.masses(masses, every=2)
        self._at_rest = self._stack()

    def _stack(self) -> Qp:
        stages, inputs = self.horizon + 1, self.horizon * self.forces
        weights = np.r_[np.ones(stages * self.states), np.full(inputs, 0.1)]
        advance = sp.kron(sp.eye(stages, k=-1), sp.csc_matrix(self.A))
        push = sp.kron(sp.eye(stages, self.horizon, k=-1), sp.csc_matrix(self.B))
        dynamics = sp.hstack([sp.eye(stages * self.states) - advance, -push])
        stage = np.r_[np.full(self.masses, self.POSITION_LIMIT), np.full(self.masses, np.inf)]
        free = np.full(self.states, np.inf)
        limits = np.r_[free, np.tile(stage, self.horizon), np.full(inputs, self.FORCE_LIMIT)]
        limited = np.isfinite(limits)
        A = sp.vstack([dynamics, sp.eye(limits.size, format="csr")[limited]], format="csc")
        A.eliminate_zeros()
        u = np.r_[np.zeros(dynamics.shape[0]), limits[limited]]
        return Qp(sp.diags(weights, format="csc"), np.zeros(weights.size), A, -u, u)

    def problem(self, state: np.ndarray) -> Qp:
        l, u = self._at_rest.l.copy(), self._at_rest.u.copy()
        l[: self.states] = u[: self.states] = state
        return self._at_rest._replace(l=l, u=u)

    def first_state(self, seed: int = 0) -> np.ndarray:
        positions = np.random.default_rng(seed).uniform(-1.5, 1.5, self.masses)
        return np.r_[positions, np.zeros(self.masses)]

    def next_state(self, state: np.ndarray, plan: np.ndarray) -> np.ndarray:
        """Apply the first forces of a solution."""
        first = (self.horizon + 1) * self.states
        return self.A @ state + self.B @ plan[first : first + self.forces]


def mpc(masses: int, horizon: int, seed: int = 0) -> Qp:
    chain = MassChain(masses, horizon)
    return chain.problem(chain.first_state(seed))
