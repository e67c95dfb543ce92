"""Vectors for compiled code: cheap allocation, and the elementary operations.

A NumPy array and its memoryview cost two microseconds, and a small solve needs a hundred of them.
A long vector costs more in page faults than in use, unless it lies in huge pages. So vectors are
cut from shared blocks, of which each is freed when its last piece is.
"""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcmp, memcpy, memset

# All in doubles. NumPy asks for huge pages for an array of two of them or more.
HUGE_PAGE = cython.declare(cython.Py_ssize_t, 1 << 18)
LONGEST_SHORT = cython.declare(cython.Py_ssize_t, 2048)


class Block:
    """Memory that is cut into pieces, seen both as `reals` and as `whole` numbers."""

    def __init__(self, size: int) -> None:
        self.size = self.used = size

    def cut(self, size: int) -> int:
        """Where a piece of so many doubles begins."""
        if self.used + size >= self.size:
            memory = np.empty(self.size) if self.size < HUGE_PAGE else huge_pages(self.size)
            self.reals, self.whole = memory, memory.view(np.intc)
            self.used = 0
        first = self.used
        self.used += (size + 8) & ~7
        return first


short_block = cython.declare(Block, Block(8 * LONGEST_SHORT))
long_block = cython.declare(Block, Block(4 * HUGE_PAGE))


def huge_pages(size: int) -> np.ndarray:
    """An array of doubles, not cleared, that begins with a huge page."""
    memory = np.empty(size + HUGE_PAGE)
    first = -(memory.__array_interface__["data"][0] // 8) & (HUGE_PAGE - 1)
    return memory[first : first + size]


def scratch(size: int) -> Vec:
    """A new vector to be written before it is read."""
    if size > HUGE_PAGE:
        return huge_pages(size)
    block = short_block if size <= LONGEST_SHORT else long_block
    first = block.cut(size)
    return block.reals[first : first + size]


def reserve(size: int) -> Vec:
    """The same for one that is seldom written in full. The part never used costs nothing."""
    return scratch(size) if size <= LONGEST_SHORT else np.empty(size)


def vector(size: int) -> Vec:
    """A new vector of zeros."""
    x = scratch(size)
    if size:
        memset(cython.address(x[0]), 0, 8 * size)
    return x


def index_scratch(size: int) -> Ints:
    """A new vector of integers, to be written before it is read."""
    doubles = (size + 1) // 2
    if doubles > HUGE_PAGE:
        return huge_pages(doubles).view(np.intc)[:size]
    block = short_block if doubles <= LONGEST_SHORT else long_block
    first = 2 * block.cut(doubles)
    return block.whole[first : first + size]


def indices(size: int) -> Ints:
    """A new vector of integer zeros."""
    x = index_scratch(size)
    if size:
        memset(cython.address(x[0]), 0, 4 * size)
    return x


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
