cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec


@cython.final
cdef class LineSearch:
    cdef Vec time, bend
    cdef readonly int count
    cdef readonly double descent
    cdef double curvature

    cpdef double minimise(
        self, Vec above, Vec below, Vec rate, Vec penalty, double smooth
    ) noexcept nogil
    cdef void collect(
        self, Vec above, Vec below, Vec rate, Vec penalty, double smooth, double horizon
    ) noexcept nogil
    cdef void add_side(self, double excess, double rate, double penalty, double horizon) noexcept nogil
    cdef double find_root(self) noexcept nogil
    cdef int partition(self, int first, int end, double pivot) noexcept nogil


cdef inline bint is_active(double above, double below) noexcept nogil:
    return (above >= 0) | (below <= 0)
