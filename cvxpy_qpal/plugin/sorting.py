"""The entries of one of CVXPY's matrices, which it lists by columns, sorted by rows."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, indices


def split_places(place: cython.View[cython.longlong], height: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each of these rising places, in columns of this height."""
    found = np.empty((2, place.shape[0]), np.intc)
    row = cython.declare(Ints, found[0])
    column = cython.declare(Ints, found[1])
    j = top = cython.cast(cython.longlong, 0)
    for k in range(place.shape[0]):
        while place[k] >= top + height:
            j, top = j + 1, top + height
        row[k], column[k] = place[k] - top, j
    return found[0], found[1]


def by_rows(
    row: Ints, column: Ints, weight: Vec, target: Ints, sign: Vec
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A stable sort into compressed rows. Row i becomes row target[i], times sign[i]."""
    count, rows = row.shape[0], target.shape[0]
    parts = np.zeros(rows + 1, np.intc), np.empty(count, np.intc), np.empty(count)
    start = cython.declare(Ints, parts[0])
    columns = cython.declare(Ints, parts[1])
    weights = cython.declare(Vec, parts[2])
    cursor = indices(rows)
    for k in range(count):
        start[target[row[k]] + 1] += 1
    for i in range(rows):
        start[i + 1] += start[i]
    for i in range(rows):
        cursor[i] = start[target[i]]
    for k in range(count):
        i = row[k]
        columns[cursor[i]], weights[cursor[i]] = column[k], sign[i] * weight[k]
        cursor[i] += 1
    return parts
