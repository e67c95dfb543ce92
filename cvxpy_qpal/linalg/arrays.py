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

from cvxpy_qpal.linalg import pages

HUGE_PAGE = cython.declare(cython.Py_ssize_t, pages.HUGE_PAGE)
LONGEST_SHORT = cython.declare(cython.Py_ssize_t, 2048)


class Block:
    """Memory that is cut into pieces, seen both as `reals` and as `whole` numbers.

    A block of short pieces comes cleared.
    """

    memory: memoryview | None

    def __init__(self, size: int) -> None:
        self.size = self.used = size

    def renew(self) -> bool:
        """The old memory goes only on return: that runs Python code, and so lets threads in."""
        size = self.size
        memory = np.zeros(size).data if size < HUGE_PAGE else pages.lease_shared(size)
        if memory is None:
            return False
        reals = cython.declare(Vec, memory)
        whole = cython.declare(Ints, as_integers(memory))
        _old, self.memory = self.memory, memory
        self.reals, self.whole, self.used = reals, whole, 0
        return True

    def has_room(self, size: int) -> bool:
        if size > HUGE_PAGE:
            return False
        while self.used + size >= self.size:
            if not self.renew():
                return False
        return True

    def cut(self, size: int) -> int:
        """Where a piece of so many doubles begins, straight after `has_room`."""
        first = self.used
        self.used += (size + 8) & ~7
        return first


short_block = cython.declare(Block, Block(4 * LONGEST_SHORT))
long_block = cython.declare(Block, Block(4 * HUGE_PAGE))


def as_integers(memory: memoryview) -> memoryview:
    return memory.cast("B").cast("i")


def own_memory(size: int) -> memoryview:
    return pages.lease(size) if size > HUGE_PAGE else np.empty(size).data


def scratch(size: int) -> Vec:
    """A new vector to be written before it is read."""
    block = short_block if size <= LONGEST_SHORT else long_block
    if not block.has_room(size):
        own = cython.declare(Vec, own_memory(size))
        return own
    first = block.cut(size)
    return block.reals[first : first + size]


def reserve(size: int) -> Vec:
    """The same for one that is seldom written in full. The part never used costs nothing."""
    return scratch(size) if size <= LONGEST_SHORT else np.empty(size)


def vector(size: int) -> Vec:
    """A new vector of zeros."""
    zeros = cython.declare(Vec, scratch(size))
    if size > LONGEST_SHORT:
        memset(cython.address(zeros[0]), 0, 8 * size)
    return zeros


def index_scratch(size: int) -> Ints:
    """A new vector of integers, to be written before it is read."""
    doubles = (size + 1) // 2
    block = short_block if doubles <= LONGEST_SHORT else long_block
    if not block.has_room(doubles):
        own = cython.declare(Ints, as_integers(own_memory(doubles)))
        return own[:size]
    first = 2 * block.cut(doubles)
    return block.whole[first : first + size]


def indices(size: int) -> Ints:
    """A new vector of integer zeros."""
    zeros = cython.declare(Ints, index_scratch(size))
    if size > 2 * LONGEST_SHORT:
        memset(cython.address(zeros[0]), 0, 4 * size)
    return zeros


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


def scale(x: Vec, factor: float) -> None:
    for i in range(x.shape[0]):
        x[i] *= factor


def axpy(a: float, x: Vec, y: Vec) -> None:
    """y += a x."""
    for i in range(x.shape[0]):
        y[i] += a * x[i]


def dot(x: Vec, y: Vec) -> float:
    """x'y, in four chains so that the additions overlap."""
    count, a, b, c, d = x.shape[0], 0.0, 0.0, 0.0, 0.0
    for i in range(0, count - 3, 4):
        a += x[i] * y[i]
        b += x[i + 1] * y[i + 1]
        c += x[i + 2] * y[i + 2]
        d += x[i + 3] * y[i + 3]
    for i in range(count & ~3, count):
        a += x[i] * y[i]
    return (a + c) + (b + d)


def norm_inf(x: Vec) -> float:
    """The largest magnitude; NaN if any entry is."""
    count, largest, total = x.shape[0], 0.0, 0.0
    for i in range(0, count - 3, 4):
        a, b, c, d = fabs(x[i]), fabs(x[i + 1]), fabs(x[i + 2]), fabs(x[i + 3])
        largest = max(max(max(a, b), max(c, d)), largest)
        total += (a + b) + (c + d)
    for i in range(count & ~3, count):
        largest = max(fabs(x[i]), largest)
        total += fabs(x[i])
    return largest if total == total else total


def same(x: Vec, y: Vec) -> bool:
    """Whether two vectors agree bit for bit."""
    count = x.shape[0]
    if count != y.shape[0]:
        return False
    return count == 0 or memcmp(cython.address(x[0]), cython.address(y[0]), 8 * count) == 0
