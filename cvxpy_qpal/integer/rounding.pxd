cimport cython
from cvxpy_qpal.integer.dual.method cimport DualMethod
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


@cython.final
cdef class Rounding:
    cdef DualMethod method
    cdef Ints variables, columns, place
    cdef Vec origin, unit, v, values

    cdef int run(self) noexcept nogil
    cdef bint settle(self, int k) noexcept nogil
    cdef bint make_room(self, int k, double change, int row) noexcept nogil
    cdef int obstacle(self, int k, double change) noexcept nogil
    cdef void move(self, int k, double change) noexcept nogil


cdef double fraction(double value) noexcept nogil
cdef bint is_fractional(double value) noexcept nogil
