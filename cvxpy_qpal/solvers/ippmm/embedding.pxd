cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.ippmm.conic_newton cimport ConicNewton, ConicStep


@cython.final
cdef class EmbeddedNewton(ConicNewton):
    cdef ConicStep growth
    cdef double kappa_target, total, resistance

    cdef double work_of(self, ConicStep step) noexcept nogil
