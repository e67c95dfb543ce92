"""Planted problems as users state them. A disguise keeps the solution, and gives the way back."""

from dataclasses import replace

import numpy as np
from planted import INF, QP
from scipy.linalg import block_diag


def origin(qp, rng, size):
    """Half of the variables are measured from far away."""
    shift = np.round(size * rng.uniform(0.5, 1.5, qp.q.size)) * (rng.random(qp.q.size) < 0.5)
    moved = qp.A @ shift
    far = QP(
        qp.P, qp.q - qp.P @ shift, qp.A, qp.l + moved, qp.u + moved, qp.lb + shift, qp.ub + shift
    )
    return far, lambda x: x - shift


def units(qp, rng, size):
    spread = np.log10(size) / 2
    columns, rows = (10 ** rng.uniform(-spread, spread, count) for count in qp.A.shape[::-1])
    return qp.in_units(columns, rows, size ** rng.uniform(-1, 1)), lambda x: x * columns


def fee(qp, rng, size):
    """A high price on each total that an equality fixes."""
    y, z = (size * rng.uniform(0.5, 1.5, b.size) * b for b in (qp.l == qp.u, qp.lb == qp.ub))
    return replace(qp, q=qp.q + qp.A.T @ y + z), lambda x: x


def dust(qp, rng, size):
    """One more variable, with a cost and a limit, whose other entries are rounding noise."""
    noise = 1e-14 / size * rng.standard_normal((qp.l.size, 1))
    P, A = block_diag(qp.P, (1e-10 / size) ** 2), np.hstack([qp.A, noise])
    dusty = QP(P, np.r_[qp.q, 1], A, qp.l, qp.u, np.r_[qp.lb, 0], np.r_[qp.ub, 1e3])
    return dusty, lambda x: x[:-1]


def loose(qp, rng, size):
    """A big number stands for each absent bound."""
    big = 1e3 * size
    l, u, lb, ub = (
        np.where(np.abs(b) == INF, np.sign(b) * big, b) for b in (qp.l, qp.u, qp.lb, qp.ub)
    )
    return replace(qp, l=l, u=u, lb=lb, ub=ub), lambda x: x


DISGUISES = [origin, units, fee, dust, loose]
