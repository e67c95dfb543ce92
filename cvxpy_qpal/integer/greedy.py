"""A first guess among many switches: those in least use are turned off, a share at a time."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.integer.engines import Engines, Kept
from cvxpy_qpal.integer.form import Indicators
from cvxpy_qpal.integer.switches import Switches
from cvxpy_qpal.result import Status

DROPPED = 0.3  # of the switches in use that the shared rows have no room for, in one round


def thinned_point(
    root: Kept, switches: Switches, shared: Indicators, engines: Engines
) -> np.ndarray:
    """`root` is the solved relaxation without switches. Its bounds are changed."""
    lower, upper = np.asarray(root.problem.lower), np.asarray(root.problem.upper)
    rows = shared.rows.tocsc()
    assert root.last is not None
    while True:
        point = np.array(root.last.x)
        use = np.abs(point[switches.variables] - switches.centre)
        point[switches.indicators] = greedy_indicators(use, rows, shared.limits)
        left = (point[switches.indicators] == 0) & (lower < upper)[switches.variables]
        if not use[left].any():
            return point
        off = left & (use <= np.quantile(use[left & (use > 0)], DROPPED))
        lower[switches.variables[off]] = upper[switches.variables[off]] = switches.centre[off]
        if engines.solve(root).status is not Status.OPTIMAL:
            return point


def greedy_indicators(use: np.ndarray, rows: sp.csc_array, limits: np.ndarray) -> np.ndarray:
    """Each is 1 if its switch is in use and the rows have room, or else only if a row needs it."""
    on, excess = np.zeros(use.size), -limits
    for k in np.argsort(-use, kind="stable"):
        entries = slice(rows.indptr[k], rows.indptr[k + 1])
        own, values = rows.indices[entries], rows.data[entries]
        rise = np.sum(np.maximum(excess[own] + values, 0.0) - np.maximum(excess[own], 0.0))
        if rise < 0 or (rise == 0 and use[k] > 0):
            excess[own] += values
            on[k] = 1.0
    return on
