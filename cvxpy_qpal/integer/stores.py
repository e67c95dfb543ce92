"""The raw memory in which a search keeps its nodes and its snapshots."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.libc.stdlib import realloc
from cython.cimports.libc.string import memcpy


def enlarged(memory: object, size: int) -> cython.p_void:
    """`realloc`, which raises if there is no memory."""
    larger = cython.cast(cython.p_void, realloc(memory, size))
    if not larger:
        with cython.gil:
            raise MemoryError("no memory is left for the search tree")
    return larger


def stored(x: Vec, store: cython.p_double) -> cython.p_double:
    """Copy a vector to a store, and return where it ends."""
    if x.shape[0]:
        memcpy(store, cython.address(x[0]), 8 * x.shape[0])
    return store + x.shape[0]


def loaded(x: Vec, store: cython.p_double) -> cython.p_double:
    """Copy it back."""
    if x.shape[0]:
        memcpy(cython.address(x[0]), store, 8 * x.shape[0])
    return store + x.shape[0]
