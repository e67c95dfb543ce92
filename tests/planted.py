"""QPs built around a known solution, and checks of answers that use only dense algebra."""

from dataclasses import dataclass, replace

import numpy as np

import cvxpy_qpal
from cvxpy_qpal import Status
from cvxpy_qpal.settings.names import ALGORITHMS

ENGINES = list(ALGORITHMS.values())
INF = np.inf


@dataclass
class QP:
    P: np.ndarray
    q: np.ndarray
    A: np.ndarray
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray

    def solve(self, algorithm="auto", **settings):
        return cvxpy_qpal.solve(**vars(self), algorithm=algorithm, **settings)

    def objective(self, x):
        return x @ self.P @ x / 2 + self.q @ x

    def in_units(self, columns, rows, cost):
        """The same problem in the variables x / columns."""
        P, q = cost * self.P * np.outer(columns, columns), cost * self.q * columns
        A = self.A * np.outer(rows, columns)
        return QP(P, q, A, rows * self.l, rows * self.u, self.lb / columns, self.ub / columns)

    def with_rows(self, rows):
        return replace(self, A=self.A[rows], l=self.l[rows], u=self.u[rows])


def bounds_around(rng, value, most_active):
    """Bounds of every kind, and strictly complementary multipliers that make `value` optimal."""
    size = value.size
    lower, upper = value - rng.uniform(0.5, 2, size), value + rng.uniform(0.5, 2, size)
    lower[rng.random(size) < 0.4], upper[rng.random(size) < 0.4] = -INF, INF
    w = np.zeros(size)
    for i in rng.permutation(size)[:most_active]:
        kind, w[i] = rng.integers(3), rng.uniform(0.5, 2)
        if kind != 0:
            upper[i] = value[i]
        if kind != 1:
            lower[i], w[i] = value[i], -w[i]
    return lower, upper, w


def plant(seed, n=12, m=8, rank=None, density=1.0):
    """A QP and a solution x, which is the only one if rank is None."""
    rng = np.random.default_rng(seed)
    F = rng.standard_normal((n, n if rank is None else rank))
    F *= rng.random(F.shape) < density
    P = F @ F.T / n + (0.1 * np.eye(n) if rank is None else 0)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < density)
    x = rng.standard_normal(n)
    lb, ub, z = bounds_around(rng, x, n // 3)
    l, u, y = bounds_around(rng, A @ x, min(m // 2, n // 2))
    return QP(P, -(P @ x + A.T @ y + z), A, l, u, lb, ub), x


def plant_infeasible(seed, margin=1.0, n=10, m=8):
    """Three more rows, whose positive combination reads 0 <= -margin."""
    qp, x = plant(seed, n, m)
    pair = np.random.default_rng(seed + 1).standard_normal((2, n))
    rows = np.vstack([pair, -pair.sum(axis=0)])
    u = rows @ x - [0, 0, margin]
    return replace(qp, A=np.vstack([qp.A, rows]), l=np.r_[qp.l, [-INF] * 3], u=np.r_[qp.u, u])


def plant_unbounded(seed, n=10, m=6):
    rng = np.random.default_rng(seed)
    qp, _ = plant(seed, n, m)
    d = rng.standard_normal(n)
    flatten = np.eye(n) - np.outer(d, d) / (d @ d)
    P, slope = flatten @ qp.P @ flatten, qp.A @ d
    l, u = np.where(slope < 0, -INF, qp.l), np.where(slope > 0, INF, qp.u)
    lb, ub = np.where(d < 0, -INF, qp.lb), np.where(d > 0, INF, qp.ub)
    return QP((P + P.T) / 2, flatten @ qp.q - d, qp.A, l, u, lb, ub)


def support(qp, y, z):
    w, lower, upper = np.r_[y, z], np.r_[qp.l, qp.lb], np.r_[qp.u, qp.ub]
    return w[w > 0] @ upper[w > 0] + w[w < 0] @ lower[w < 0]


def largest(*vectors):
    return max(np.abs(v).max(initial=0) for v in vectors)


def assert_optimal(qp, result, tol=2e-8):
    assert result.status is Status.OPTIMAL
    x, y, z = result.x, result.y, result.z
    v = np.r_[qp.A @ x, x]
    outside = v - np.clip(v, np.r_[qp.l, qp.lb], np.r_[qp.u, qp.ub])
    assert largest(outside) <= tol * (1 + largest(v))
    terms = qp.P @ x, qp.q, qp.A.T @ y + z
    assert largest(sum(terms)) <= tol * (1 + largest(*terms))
    parts = np.array([x @ qp.P @ x, qp.q @ x, support(qp, y, z)])
    assert abs(parts.sum()) <= tol * (1 + largest(parts))


def assert_infeasible(qp, result):
    assert result.status is Status.INFEASIBLE
    y, z = result.certificate.y, result.certificate.z
    assert support(qp, y, z) < 0
    assert np.all(np.abs(qp.A.T @ y + z) <= 2e-14 * (np.abs(qp.A.T) @ np.abs(y)))


def assert_unbounded(qp, result):
    assert result.status is Status.UNBOUNDED
    d = result.certificate.x
    assert qp.q @ d < 0
    assert d @ qp.P @ d <= 1e-13 * (np.abs(d) @ np.abs(qp.P) @ np.abs(d))
    change, slack = np.r_[qp.A @ d, d], 2e-14 * np.r_[np.abs(qp.A) @ np.abs(d), 0 * d]
    assert np.all((change <= slack) | (np.r_[qp.u, qp.ub] == INF))
    assert np.all((change >= -slack) | (np.r_[qp.l, qp.lb] == -INF))
