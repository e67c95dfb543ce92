cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.dqp.hessian cimport Inverse


@cython.final
cdef class Dual:
    cdef Problem problem
    cdef Csc At
    cdef Inverse inverse
    cdef Watch watch
    cdef int n, size, count, waiting
    cdef double face_error, waiting_error, decrease, entries
    cdef readonly Vec w, x, gradient, low, high, scale
    cdef Vec v, Ax, target, least, most, force, entry
    cdef Ints face, queue, slack_of, index

    cdef bint read_bounds(self) noexcept nogil
    cdef void measure_rows(self) noexcept nogil
    cdef void place(self, Point point) noexcept nogil
    cdef void descend(self, Vec residual) noexcept nogil
    cdef int survey(self, double tolerance) except -1 nogil
    cdef void report(self, Point point) noexcept nogil
    cdef double row_dot(self, int i, Vec x) noexcept nogil
    cdef void add_row(self, int i, double factor, Vec total) noexcept nogil
    cdef void combine(self, Vec weights) noexcept nogil
    cdef void apply(self, Vec x, Vec out) noexcept nogil
    cdef int image_of_row(self, int i) noexcept nogil
    cdef int move(self, Vec step, Vec dx) except -1 nogil
    cdef bint leave_ends(self) noexcept nogil
    cdef bint leave_blocked(self, Vec step) noexcept nogil
    cdef void measure_face(self) noexcept nogil
    cdef double product_cost(self) noexcept nogil
