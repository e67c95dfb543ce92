cimport cython
from cvxpy_qpal.cones.nonsymmetric cimport Nonsymmetric, Split
from cvxpy_qpal.cones.triples cimport Triple
from cvxpy_qpal.linalg.arrays cimport Vec


@cython.final
cdef class Power(Nonsymmetric):
    cdef Vec exponent

    cdef Split pair_at(self, int k, Triple u, double t) noexcept nogil


cdef double dual_ratio(double a, double margin) noexcept nogil
