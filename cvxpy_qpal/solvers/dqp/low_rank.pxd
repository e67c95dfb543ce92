from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.exact cimport Sum
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.dqp.hessian cimport Inverse
from cvxpy_qpal.solvers.dqp.systems cimport SparseSystem


cdef class LowRankProblem(Problem):
    cdef readonly int curved, rank
    cdef readonly Csc B, Bt
    cdef Ints order
    cdef Vec V, W, C, small, mixed, long, rest

    cdef void multiply_hessian(self, Vec x, Vec out) noexcept nogil
    cdef Sum exact_gradient(self, int j, Point point) noexcept nogil
    cdef void divide(self, Vec b, Vec out) noexcept nogil
    cdef void project(self, Vec b) noexcept nogil
    cdef void add_product(self, char mode, Vec x, Vec out) noexcept nogil
    cdef void expand(self, Vec coefficients, Vec out) noexcept nogil


cdef class LowRankInverse(Inverse):
    cdef LowRankProblem problem
    cdef Vec image
    cdef Ints place

    cdef int factor(self, Watch watch) except -1 nogil
    cdef void solve(self, Vec b) noexcept nogil
    cdef void forward(self, Vec b, Vec image) noexcept nogil
    cdef int sparse_forward(self, Ints index, Vec value, int count) noexcept nogil


cdef class BorderedSystem(SparseSystem):
    cdef LowRankProblem problem
    cdef int rank
    cdef Vec U, Y, corner, small, column, solved
    cdef Ints pivot_order
    cdef bint bordered

    cdef double cost(self) noexcept nogil
    cdef void describe(self) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef int solve(self, Vec r, Vec out) except -1 nogil
    cdef int solve_sparse(self, Vec r, Vec out) except -1 nogil
    cdef void border_row(self, int i, double* row) noexcept nogil
    cdef int solve_corner(self) noexcept nogil
