cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.alm.linesearch cimport LineSearch
from cvxpy_qpal.solvers.alm.newton cimport NewtonSystem


@cython.final
cdef class Subproblem:
    cdef Problem problem
    cdef NewtonSystem system
    cdef LineSearch search
    cdef Vec penalty, centre, above, below, weight, gradient, rate, x
    cdef Ints side
    cdef double proximal, gradient_norm
    cdef int changes

    cdef void anchor(self, Point point, bint guess) noexcept nogil
    cdef int find_direction(self, double dual_slack, double primal_slack, Watch watch) except -1 nogil
    cdef double best_length(self) noexcept nogil
    cdef void advance(self, double length) noexcept nogil
    cdef void add_force(self, int i, double force) noexcept nogil
    cdef void commit(self, Point point, Vec change) noexcept nogil


cdef int side_of(double above, double below) noexcept nogil
cdef double multiplier(int side, double above, double below) noexcept nogil
