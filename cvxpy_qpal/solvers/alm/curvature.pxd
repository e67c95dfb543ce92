cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.alm.newton cimport NewtonSystem


@cython.final
cdef class Lobpcg:
    cdef Csc P
    cdef Vec x, w, p, Px, Pw, Pp, small
    cdef readonly double value, residual

    cpdef int run(self, double tolerance, Watch watch) except -1 nogil
    cdef void measure(self) noexcept nogil
    cdef void improve(self) noexcept nogil
    cdef bint orthonormalise_momentum(self) noexcept nogil
    cdef void rayleigh_ritz(self, int size) noexcept nogil


cpdef double convexifying_shift(NewtonSystem system, Watch watch) except -1
