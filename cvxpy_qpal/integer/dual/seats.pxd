cimport cython
from cvxpy_qpal.integer.dual.curves cimport Curves, Shape
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


@cython.final
cdef class Seats:
    cdef Curves curves
    cdef Vec memory, low, high, least, most, anchor
    cdef Ints marks, shape, piece, close
    cdef double length

    cdef void take(self, int i, int piece, Shape shape, double v, double w) noexcept nogil
    cdef double* save(self, double* store) noexcept nogil
    cdef double* load(self, double* store) noexcept nogil
    cdef int next_piece(self, int i, int direction) noexcept nogil
    cdef int most_violated(self, double* v) noexcept nogil
    cdef int first_blocked(self, double* w, double* dw, double limit, double pivot) noexcept nogil
