"""A small set of linear constraints that conflict."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.plugin.arrays import Arrays
from cvxpy_qpal.plugin.explaining.sparse import (
    as_row,
    farkas,
    hopeless_row,
    row_sizes,
    scatter,
    verified_part,
    vertex,
)
from cvxpy_qpal.solver import Solver


def conflict(arrays: Arrays, cost: np.ndarray, expected: bool) -> np.ndarray | None:
    """A sparse y with A'y = 0 and u'y < 0, nonnegative on inequalities; None if there is none.

    Rows of low `cost` are preferred. If a conflict is `expected`, it is sought in a second way.
    """
    _, A = arrays.matrices()
    l, u = arrays.l, arrays.u
    if (single := hopeless_row(arrays)) is not None:
        return single

    def proof(rows: np.ndarray) -> np.ndarray | None:
        y = farkas(Solver(None, np.zeros(A.shape[1]), A[rows], l[rows], u[rows]))
        return None if y is None else scatter(y, rows, u.size)

    finite = np.flatnonzero(np.isfinite(u))
    first = proof(finite)
    if first is None and expected:
        # A conflict at the edge of the tolerance may show only with the objective in place.
        first = farkas(arrays.new_solver())
    if first is None:
        return None
    best = verified_part(_cheapest_rows(A, arrays, cost, finite, first), proof)
    if best is None or np.count_nonzero(first) < np.count_nonzero(best):
        # Presolve may have found a short conflict by itself.
        best = verified_part(_cheapest_rows(A, arrays, cost, np.flatnonzero(first), first), proof)
    return first if best is None else best


def _cheapest_rows(
    A: sp.csr_array, arrays: Arrays, cost: np.ndarray, allowed: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """How much the cheapest certificate on the allowed rows takes of each, free of units."""
    # A row may enter with a plus sign, and with a minus sign too if it is an equality.
    rows = np.concatenate([allowed, allowed[arrays.l[allowed] == arrays.u[allowed]]])
    signs = np.where(np.arange(rows.size) < allowed.size, 1.0, -1.0)
    sizes, u, used = row_sizes(A[rows]), arrays.u[rows], np.abs(known[rows])
    # Measure x in the unit that the known certificate suggests, or a limit of 1e15 swamps the rest.
    u = u * ((used @ sizes) / (used @ np.abs(u)))
    M = sp.vstack([A[rows].T, as_row(u)]) @ sp.diags_array(signs / np.maximum(sizes, np.abs(u)))
    target = np.append(np.zeros(A.shape[1]), -1.0)
    return np.bincount(rows, signs * vertex(cost[rows], M, target, target), A.shape[0])
