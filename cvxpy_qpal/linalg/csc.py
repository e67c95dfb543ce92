"""Sparse matrices by compressed columns, with sorted rows and no duplicates."""

from __future__ import annotations

import cython
import numpy as np
import scipy.sparse as sp
from cython.cimports.cvxpy_qpal.linalg.arrays import (
    Ints,
    Vec,
    clone,
    fill,
    index_scratch,
    indices,
    scratch,
    vector,
)
from cython.cimports.libc.math import fabs
from cython.cimports.scipy.linalg.cython_blas import ddot

# From this length on, BLAS beats a loop on a column whose rows are consecutive.
LONG_RUN = cython.declare(cython.int, 32)
ODD_ENTRIES = cython.declare(cython.int, 6)  # that may stand at each end of such a run
LONG_COLUMN = cython.declare(cython.int, 12)


class Csc:
    """Column j holds value[p] in row[p], for start[j] <= p < start[j + 1]."""

    nrows: int
    ncols: int
    nnz: int
    start: Ints
    row: Ints
    value: Vec

    def column_dot(self, j: int, x: Vec) -> float:
        """The product of column j with x."""
        total = 0.0
        for p in range(self.start[j], self.start[j + 1]):
            total += self.value[p] * x[self.row[p]]
        return total

    def absolute_dot(self, j: int, x: Vec) -> float:
        """The sum of the magnitudes of the terms in `column_dot`."""
        total = 0.0
        for p in range(self.start[j], self.start[j + 1]):
            total += fabs(self.value[p] * x[self.row[p]])
        return total

    def add_column(self, j: int, weight: float, out: Vec) -> None:
        """Add a multiple of column j to out."""
        for p in range(self.start[j], self.start[j + 1]):
            out[self.row[p]] += weight * self.value[p]

    def gather(self, x: Vec, out: Vec) -> None:
        """out = M'x."""
        if self.nnz == 0:
            fill(out[: self.ncols], 0.0)
            return
        row, value, known = (
            cython.address(self.row[0]),
            cython.address(self.value[0]),
            cython.address(x[0]),
        )
        for j in range(self.ncols):
            count = cython.cast(cython.Py_ssize_t, self.start[j + 1] - self.start[j])
            out[j] = (
                short_dot(count, row, value, known)
                if count < LONG_COLUMN
                else long_dot(count, row, value, known)
            )
            row, value = row + count, value + count

    def twin(self) -> Csc:
        """A matrix that shares this pattern and owns a copy of the values."""
        return wrap_csc(self.nrows, self.ncols, self.start, self.row, clone(self.value))

    def part(self, nrows: int, place: Ints, first: int, columns: Ints, with_zeros: bool) -> Csc:
        """Some columns. Row i becomes row place[i] - first, or goes if that is negative."""
        most, count = 1, 0
        for k in range(columns.shape[0]):
            most += min(self.start[columns[k] + 1] - self.start[columns[k]], nrows)
        start, row, value = indices(columns.shape[0] + 1), indices(most), vector(most)
        for k in range(columns.shape[0]):
            for p in range(self.start[columns[k]], self.start[columns[k] + 1]):
                row[count], value[count] = place[self.row[p]] - first, self.value[p]
                count += 1 if row[count] >= 0 and (with_zeros or value[count] != 0) else 0
            start[k + 1] = count
        return wrap_csc(nrows, columns.shape[0], start, row, value)

    def transpose(self) -> Csc:
        result, cursor = blank_csc(self.ncols, self.nrows, self.nnz), indices(self.nrows)
        with cython.nogil:
            for p in range(self.nnz):
                result.start[self.row[p] + 1] += 1
            for i in range(self.nrows):
                cursor[i] = result.start[i]
                result.start[i + 1] += result.start[i]
            for j in range(self.ncols):
                for p in range(self.start[j], self.start[j + 1]):
                    place = cursor[self.row[p]]
                    cursor[self.row[p]] = place + 1
                    result.row[place] = j
                    result.value[place] = self.value[p]
        return result

    def transpose_values(self, target: Csc, cursor: Ints) -> None:
        """Refill target, which has the transposed pattern; cursor is scratch of length nrows."""
        for i in range(self.nrows):
            cursor[i] = target.start[i]
        for p in range(self.nnz):
            i = self.row[p]
            target.value[cursor[i]] = self.value[p]
            cursor[i] += 1

    def to_scipy(self) -> sp.csc_array:
        parts = np.array(self.value), np.array(self.row), np.array(self.start)
        return sp.csc_array(parts, shape=(self.nrows, self.ncols))


def wrap_csc(nrows: int, ncols: int, start: Ints, row: Ints, value: Vec) -> Csc:
    """A matrix on the given arrays, which may be longer than it needs."""
    matrix = cython.declare(Csc, Csc.__new__(Csc))
    matrix.nrows, matrix.ncols, matrix.nnz = nrows, ncols, start[ncols]
    matrix.start = start[: ncols + 1]
    matrix.row = row[: matrix.nnz]
    matrix.value = value[: matrix.nnz]
    return matrix


def new_csc(nrows: int, ncols: int, nnz: int) -> Csc:
    """Zeroed storage for a matrix with exactly nnz entries, for the caller to fill."""
    matrix = blank_csc(nrows, ncols, nnz)
    matrix.row[:], matrix.value[:] = 0, 0.0
    return matrix


def blank_csc(nrows: int, ncols: int, nnz: int) -> Csc:
    """The same with only `start` zeroed."""
    matrix = wrap_csc(nrows, ncols, indices(ncols + 1), indices(0), vector(0))
    matrix.nnz = nnz
    matrix.row, matrix.value = index_scratch(nnz), scratch(nnz)
    return matrix


def from_scipy(matrix: np.ndarray | sp.sparray) -> Csc:
    """A copy of a dense or SciPy matrix that is known to be valid."""
    csc = sp.csc_array(matrix, dtype=float, copy=True)
    csc.sum_duplicates()
    nrows, ncols = csc.shape
    return wrap_csc(nrows, ncols, csc.indptr.astype(np.intc), csc.indices.astype(np.intc), csc.data)


def run_dot(count: int, a: cython.p_double, b: cython.p_double) -> float:
    one = cython.declare(cython.int, 1)
    return ddot(cython.address(count), a, cython.address(one), b, cython.address(one))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.returns(cython.double)
@cython.locals(count=cython.Py_ssize_t, row=cython.p_int, value=cython.p_double, x=cython.p_double)
def short_dot(count: int, row: cython.p_int, value: cython.p_double, x: cython.p_double) -> float:
    """Most columns have a few entries, which take longer in a loop than written out."""
    if count == 0:
        return 0.0
    total = value[0] * x[row[0]]
    if count == 1:
        return total
    total += value[1] * x[row[1]]
    if count == 2:
        return total
    total += value[2] * x[row[2]]
    if count == 3:
        return total
    total += value[3] * x[row[3]]
    for p in range(4, count):
        total += value[p] * x[row[p]]
    return total


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
@cython.returns(cython.double)
@cython.locals(count=cython.int, row=cython.p_int, value=cython.p_double, x=cython.p_double)
def long_dot(count: int, row: cython.p_int, value: cython.p_double, x: cython.p_double) -> float:
    """A long column times x, in four chains so that the additions overlap.

    Models often have a dense block beside a few other entries, so the rows around the middle are
    tested for being consecutive.
    """
    a, b, c, d = 0.0, 0.0, 0.0, 0.0
    middle, first, end = count >> 1, 0, count
    shift = row[middle] - middle
    if (
        count >= LONG_RUN
        and row[count - 1 - ODD_ENTRIES] - row[ODD_ENTRIES] == count - 1 - 2 * ODD_ENTRIES
    ):
        while row[first] - first != shift:
            a += value[first] * x[row[first]]
            first += 1
        while row[end - 1] - (end - 1) != shift:
            end -= 1
            b += value[end] * x[row[end]]
        return a + b + run_dot(end - first, value + first, x + row[first])
    whole = count & ~3
    for p in range(0, whole, 4):
        a += value[p] * x[row[p]]
        b += value[p + 1] * x[row[p + 1]]
        c += value[p + 2] * x[row[p + 2]]
        d += value[p + 3] * x[row[p + 3]]
    for p in range(whole, count):
        d += value[p] * x[row[p]]
    return (a + b) + (c + d)
