cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.kkt cimport Kkt
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class Sharpener:
    cdef Problem problem
    cdef Kkt kkt
    cdef Vec diagonal, rhs, step, entries, before
    cdef bint dual

    cdef int run(self, Point ray, bint dual, double eps, Watch watch) except -1 nogil
    cdef void weigh_multipliers(self, double eps) noexcept nogil
    cdef void weigh_direction(self, double eps) noexcept nogil
    cdef double damping(self, Csc matrix, int j, int offset, double eps) noexcept nogil
    cdef double set_residual(self) noexcept nogil
    cdef bint drop_vanished(self) noexcept nogil
