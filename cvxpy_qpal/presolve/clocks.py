"""A glance at A for coefficients like Unix times, which says whether to look for a shear."""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import INFINITY, fabs

# The spread of a line's magnitudes: small, but more than rounding.
WIDEST = cython.declare(cython.double, 1e-4)
NARROWEST = cython.declare(cython.double, 1e-13)
SHORTEST = cython.declare(cython.int, 5)  # fewer entries agree by chance


def has_clock(problem: Problem) -> bool:
    return has_clock_column(problem.A) or has_clock_column(problem.At)


def has_clock_column(matrix: Csc) -> bool:
    """Judged by four entries, spread over the column but away from its ends."""
    for j in range(matrix.ncols):
        first, count = matrix.start[j], matrix.start[j + 1] - matrix.start[j]
        if count < SHORTEST:
            continue
        low, high = INFINITY, 0.0
        for k in range(1, 5):
            entry = fabs(matrix.value[first + k * (count // 5)])
            low, high = min(entry, low), max(entry, high)
        if NARROWEST * high < high - low < WIDEST * high:
            return True
    return False
