"""Vectors for compiled code: cheap allocation, and the elementary operations.

A NumPy array and its memoryview cost two microseconds, and a small solve needs a hundred of them.
So short vectors are cut from a shared block, which is freed when its last piece is.
"""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcmp, memcpy

BLOCK = cython.declare(cython.Py_ssize_t, 8192)
LONGEST_PIECE = cython.declare(cython.Py_ssize_t, 2048)

real_block = cython.declare(Vec, np.zeros(BLOCK))
index_block = cython.declare(Ints, np.zeros(BLOCK, np.intc))
reals_used = cython.declare(cython.Py_ssize_t, 0)
indices_used = cython.declare(cython.Py_ssize_t, 0)


def vector(size: int) -> Vec:
    """A new vector of zeros."""
    global real_block, reals_used
    if size > LONGEST_PIECE:
        return np.zeros(size)
    if reals_used + size + 8 > BLOCK:
        real_block = np.zeros(BLOCK)
        reals_used = 0
    first = reals_used
    reals_used += (size + 8) & ~7
    return real_block[first : first + size]


def scratch(size: int) -> Vec:
    """A new vector to be written before it is read. The part that is never used costs nothing."""
    return np.empty(size) if size > LONGEST_PIECE else vector(size)


def indices(size: int) -> Ints:
    """A new vector of integer zeros."""
    global index_block, indices_used
    if size > LONGEST_PIECE:
        return np.zeros(size, np.intc)
    if indices_used + size + 1 > BLOCK:
        index_block = np.zeros(BLOCK, np.intc)
        indices_used = 0
    first = indices_used
    indices_used += size + 1
    return index_block[first : first + size]


def clone(x: Vec) -> Vec:
    """A new vector equal to x."""
    twin = scratch(x.shape[0])
    copy(x, twin)
    return twin


def to_numpy(x: Vec) -> np.ndarray:
    """A NumPy array that owns a copy of x."""
    array = np.empty(x.shape[0])
    copy(x, array)
    return array


def fill(x: Vec, value: float) -> None:
    for i in range(x.shape[0]):
        x[i] = value


def copy(source: Vec, target: Vec) -> None:
    """Copy all of source to the start of target."""
    count = source.shape[0]
    if count:
        target[count - 1] = source[count - 1]  # lets the bounds-checked build see the extent
        memcpy(cython.address(target[0]), cython.address(source[0]), 8 * count)


def axpy(a: float, x: Vec, y: Vec) -> None:
    """y += a x."""
    for i in range(x.shape[0]):
        y[i] += a * x[i]


def dot(x: Vec, y: Vec) -> float:
    """x'y, in two chains so that the additions overlap."""
    count = x.shape[0]
    even, odd = 0.0, 0.0
    for i in range(0, count - 1, 2):
        even += x[i] * y[i]
        odd += x[i + 1] * y[i + 1]
    if count & 1:
        even += x[count - 1] * y[count - 1]
    return even + odd


def norm_inf(x: Vec) -> float:
    """The largest magnitude; NaN if any entry is."""
    largest, total = 0.0, 0.0
    for i in range(x.shape[0]):
        size = fabs(x[i])
        largest = max(size, largest)
        total += size
    return largest if total == total else total


def same(x: Vec, y: Vec) -> bool:
    """Whether two vectors agree bit for bit."""
    count = x.shape[0]
    if count != y.shape[0]:
        return False
    return count == 0 or memcmp(cython.address(x[0]), cython.address(y[0]), 8 * count) == 0
