cimport cython
from cvxpy_qpal.cones.family cimport Family


@cython.final
cdef class Rotated(Family):
    pass


cdef double rest_squared(int size, double* v) noexcept nogil
