cimport cython
from cvxpy_qpal.cones.blocks cimport Blocks
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Mixing:
    cdef Blocks blocks
    cdef int count, rows, links, spikes
    cdef Ints first, source, target, spiked
    cdef Vec weight, diagonal, stiffness

    cdef void link(self, int source, int target) noexcept nogil
    cdef void link_triple(self, int first, Csc At, int offset) noexcept nogil
    cdef void diagonalise(self, Vec shift) noexcept nogil
    cdef void diagonalise_triple(self, int k, double shift) noexcept nogil
    cdef void diagonalise_arrow(self, int k, int spike, double shift) noexcept nogil
    cdef void mix(self, Vec v) noexcept nogil
    cdef void unmix(self, Vec y, Vec extra, Vec image) noexcept nogil
