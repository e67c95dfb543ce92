cimport cython
from cvxpy_qpal.cones.triples cimport Frame
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


@cython.final
cdef class Blocks:
    cdef readonly Ints kind, start, dropped
    cdef readonly Vec exponent, shadow, axis, roots, entries
    cdef double stiff

    cdef Frame* frames(self) noexcept nogil


cdef Blocks new_blocks(Ints kind, Ints start, Vec exponent)
