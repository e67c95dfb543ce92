"""Hash tables and codes, by which presolve finds parallel rows and columns."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, indices
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy


def new_table(keys: int) -> Ints:
    """An empty hash table: a power of two of slots, at least two for each key."""
    slots = 4
    while slots < 2 * cython.cast(cython.long, keys):
        slots *= 2
    return indices(slots)


def hash_code(pattern: int, moment: float, total: float) -> int:
    """Mix a pattern's hash with a weighted mean of the values, rounded to single precision."""
    shape = cython.declare(cython.float, fabs(moment) / total if total > 0 else 0.0)
    bits = cython.declare(cython.uint, 0)
    memcpy(cython.address(bits), cython.address(shape), 4)
    mixer = cython.declare(cython.ulonglong, 0x2545F4914F6CDD1D)
    return ((pattern * mixer + bits) * mixer) >> 33
