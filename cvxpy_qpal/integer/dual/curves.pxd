cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec


cdef enum Shape:
    FLAT, HELD, SLOPED

cdef enum:
    CORNERS = 12


@cython.final
cdef class Curves:
    cdef Vec memory, lower, upper, fee, optional
    cdef Vec curvature
    cdef double V[CORNERS]
    cdef double W[CORNERS]
    cdef int corners

    cdef void trace(self, int i) noexcept nogil
    cdef void trace_optional(self, int i) noexcept nogil
    cdef void add(self, double v, double w) noexcept nogil
    cdef double knee(self, int i, double near, double far) noexcept nogil
    cdef double slope_to(self, int i, double knee) noexcept nogil
    cdef Shape shape(self, int piece) noexcept nogil
    cdef int nearest(self, double v, double w) noexcept nogil
    cdef int nearest_flat(self, double w) noexcept nogil
    cdef double share(self, int i, double v) noexcept nogil
    cdef double best_value(self, int i, double w) noexcept nogil
    cdef double cost(self, int i, double v) noexcept nogil


cdef double clip(double x, double low, double high) noexcept nogil
