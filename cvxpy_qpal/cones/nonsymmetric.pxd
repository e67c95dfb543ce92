from cvxpy_qpal.cones.family cimport Family
from cvxpy_qpal.cones.triples cimport Frame, Triple
from cvxpy_qpal.linalg.arrays cimport Vec


cdef struct Barrier:
    Triple shadow
    Frame root


cdef struct Split:
    Triple s, z


cdef struct Tangent:
    double value, slope


cdef class Nonsymmetric(Family):
    cdef Vec level

    cdef bint contains(self, int k, Triple s) noexcept nogil
    cdef Triple from_dual(self, int k, Triple z) noexcept nogil
    cdef Triple to_dual(self, int k, Triple s) noexcept nogil
    cdef Triple nearby(self, int k, Triple s) noexcept nogil
    cdef double level_of(self, int k, Triple s) noexcept nogil
    cdef Barrier barrier(self, int k, Triple s) noexcept nogil
    cdef Triple third_derivative(self, int k, Triple s, Triple u, Triple v) noexcept nogil
    cdef Triple shadow_of(self, int k, Triple z) noexcept nogil
    cdef Split split(self, int k, Triple u, Split near) noexcept nogil
    cdef Tangent mismatch(self, int k, Triple u, double t) noexcept nogil
    cdef double bending(self, int k, Split at, Triple direction) noexcept nogil

    cdef double crossing(self, int k, Triple v, Triple dv, double outside) noexcept nogil
    cdef double root(self, int k, Triple u, double t, double low, double high) noexcept nogil


cdef Frame secant_frame(Triple s, Triple z, Triple shadow, Barrier local) noexcept nogil
cdef Triple nearer(Triple origin, Triple first, Triple second) noexcept nogil
cdef double distance(Triple u, Triple v) noexcept nogil
