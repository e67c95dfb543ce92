"""Sums and products as accurate as in twice the working precision.

A `Sum` is high + low, where low gathers the exact rounding error of each operation (Ogita, Rump
and Oishi, "Accurate sum and dot product", 2005). `terms` is the sum of the magnitudes that went
in. `long double` would not do, since on Apple ARM and with MSVC it is plain double.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.exact import Sum
from cython.cimports.libc.math import fabs, fma


def begin_sum(first: float) -> Sum:
    total = cython.declare(Sum)
    total.high, total.low, total.terms = first, 0.0, fabs(first)
    return total


def plus(total: Sum, term: float) -> Sum:
    high = total.high + term
    taken = high - total.high
    total.low += (total.high - (high - taken)) + (term - taken)
    total.high = high
    total.terms += fabs(term)
    return total


def plus_product(total: Sum, a: float, b: float) -> Sum:
    product = a * b
    total.low += fma(a, b, -product)
    return plus(total, product)


def plus_column(total: Sum, matrix: Csc, j: int, x: Vec) -> Sum:
    """Add the product of column j with x."""
    for p in range(matrix.start[j], matrix.start[j + 1]):
        if x[matrix.row[p]] != 0:  # rays and vertices are mostly zeros
            total = plus_product(total, matrix.value[p], x[matrix.row[p]])
    return total


def rounded(total: Sum) -> float:
    return total.high + total.low
