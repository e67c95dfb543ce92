cimport cython
from cvxpy_qpal.cones.nonsymmetric cimport Nonsymmetric


@cython.final
cdef class Exponential(Nonsymmetric):
    pass


cdef double omega_less_one(double m) noexcept nogil
