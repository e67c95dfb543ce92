cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.alm.linesearch cimport LineSearch
from cvxpy_qpal.solvers.alm.newton cimport NewtonSystem


@cython.final
cdef class Subproblem:
    cdef Problem problem
    cdef NewtonSystem system
    cdef LineSearch search
    cdef Vec penalty, centre, above, below, weight, gradient, rate, scratch
    cdef double proximal, gradient_norm, length
    cdef int changes

    cdef void anchor(self, Point point) noexcept nogil
    cdef int find_direction(self, double dual_slack, double primal_slack, Watch watch) except -1 nogil
    cdef int count_crossings(self) noexcept nogil
    cdef double best_length(self) noexcept nogil
    cdef void advance(self, Vec x, double length) noexcept nogil
    cdef void add_force(self, int i, double force) noexcept nogil
    cdef void update_multipliers(self, Vec w, Vec change) noexcept nogil


cdef bint crosses(double above, double below, double shift) noexcept nogil
