"""Whether P is positive semidefinite: to rounding, or up to the errors of real covariances."""

from functools import partial

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, indices, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, wrap_csc
from cython.cimports.cvxpy_qpal.linalg.dense import is_definite
from cython.cimports.cvxpy_qpal.linalg.factor import Factor
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import fabs, sqrt

from cvxpy_qpal.linalg.backends import make_factor
from cvxpy_qpal.linalg.blas_threads import on_one_thread
from cvxpy_qpal.linalg.symbolic import analyse

# The error allowed in each entry of the matrix scaled to a unit diagonal: for data of five digits,
# and for rounding alone. Errors in k entries a row move an eigenvalue by about sqrt(k) as much.
ENTRY_ERROR = cython.declare(cython.double, 2e-5)
ROUNDING = cython.declare(cython.double, 1e-12)
# The same for an entry that should be zero, as shares of the largest.
ZERO_ERROR = cython.declare(cython.double, 1e-7)
ZERO = cython.declare(cython.double, 1e-14)
# CVXPY takes eigenvalues down to -1e-8 for zero whatever the units, and doubles them in P.
CVXPY_ZERO = cython.declare(cython.double, 2e-8)
DENSE_SIZE = cython.declare(cython.int, 120)  # up to here, an ordering costs more than it saves
# Nor does it if the cube of the size is at most this for each entry. LAPACK cannot be interrupted,
# so it gets only what takes it a tenth of a second.
DENSE_WORK = cython.declare(cython.double, 3000.0)
LAPACK_SIZE = cython.declare(cython.int, 2000)


def is_semidefinite(P: Csc, watch: Watch) -> bool:
    return is_definite_if_raised(P, ROUNDING, ZERO * norm_inf(P.value), watch)


def is_nearly_semidefinite(P: Csc, watch: Watch) -> bool:
    largest = norm_inf(P.value)
    zero = max(ZERO_ERROR * largest, min(CVXPY_ZERO, 10 * ENTRY_ERROR * largest))
    return is_definite_if_raised(P, ENTRY_ERROR, zero, watch)


def is_definite_if_raised(P: Csc, share: float, zero: float, watch: Watch) -> bool:
    """Whether P is positive definite once its diagonal is raised by the two allowances."""
    if zero == 0:
        return True
    diagonal = vector(P.ncols)
    for j in range(P.ncols):
        entry = 0.0
        for p in range(P.start[j], P.start[j + 1]):
            if P.row[p] == j:
                entry = P.value[p]
        diagonal[j] = entry * (1.0 + share * sqrt(P.start[j + 1] - P.start[j])) + zero
        if not diagonal[j] > 0:
            return False
    return is_dominant(P, diagonal) or has_positive_pivots(P, diagonal, watch)


def is_dominant(P: Csc, diagonal: Vec) -> bool:
    for j in range(P.ncols):
        total = 0.0
        for p in range(P.start[j], P.start[j + 1]):
            total += fabs(P.value[p]) if P.row[p] != j else 0.0
        if total > diagonal[j]:
            return False
    return True


def has_positive_pivots(P: Csc, diagonal: Vec, watch: Watch) -> bool:
    """Factor the coupled variables' block, scaled to a unit diagonal."""
    place, scale, size = indices(P.ncols), vector(P.ncols), 0
    for j in range(P.ncols):
        entries = P.start[j + 1] - P.start[j]
        place[j] = -1
        if entries > 1 or (entries == 1 and P.row[P.start[j]] != j):
            place[j], scale[j] = size, 1.0 / sqrt(diagonal[j])
            size += 1
    if size <= DENSE_SIZE or (
        size <= LAPACK_SIZE and 1.0 * size * size * size <= DENSE_WORK * P.nnz
    ):
        return has_dense_factor(P, place, scale, size)
    return has_sparse_factor(P, place, scale, size, watch)


def has_dense_factor(P: Csc, place: Ints, scale: Vec, size: int) -> bool:
    block = vector(size * size)
    for j in range(P.ncols):
        if place[j] >= 0:
            for p in range(P.start[j], P.start[j + 1]):
                i = P.row[p]
                block[place[j] * size + place[i]] = P.value[p] * scale[j] * scale[i]
            block[place[j] * (size + 1)] = 1.0
    if size <= DENSE_SIZE:
        return is_definite(block, size)
    return on_one_thread(partial(factor_block, block, size))


def factor_block(block: Vec, size: int) -> bool:
    entries = cython.declare(Vec, block)
    order = cython.declare(cython.int, size)
    with cython.nogil:
        definite = is_definite(entries, order)
    return definite


def has_sparse_factor(P: Csc, place: Ints, scale: Vec, size: int, watch: Watch) -> bool:
    start, row, value, count = indices(size + 1), indices(P.nnz // 2), vector(P.nnz // 2), 0
    ones, floor = vector(size), vector(size)
    for j in range(P.ncols):
        if place[j] >= 0:
            for p in range(P.start[j], P.start[j + 1]):
                if P.row[p] > j:
                    row[count] = place[P.row[p]]
                    value[count] = P.value[p] * scale[j] * scale[P.row[p]]
                    count += 1
            start[place[j] + 1], ones[place[j]], floor[place[j]] = count, 1.0, ZERO
    lower = wrap_csc(size, size, start, row, value)
    ldl = cython.cast(Factor, make_factor(analyse(lower, watch), "auto"))
    with cython.nogil:
        repaired = ldl.factor(lower.value, ones, floor, watch)
    return repaired == 0
