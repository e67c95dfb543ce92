cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.kkt cimport Kkt
from cvxpy_qpal.linalg.watch cimport Watch

cdef double LEAST_START, START_SHARE


@cython.final
cdef class Direction:
    cdef readonly Vec xy, slack, dual
    cdef double primal_room, dual_room, by_slacks, by_duals, by_both
    cdef int primal_block, dual_block

    cdef void assign(self, Direction other, int count) noexcept nogil


@cython.final
cdef class Sides:
    cdef readonly Problem problem
    cdef readonly int count, equality_count, on_variables, fixed
    cdef readonly Ints index, equalities
    cdef readonly Vec sign, bound, slack, dual
    cdef readonly Vec residual, base, diagonal
    cdef Vec weight, rhs
    cdef double delta

    cdef int needed_room(self) noexcept nogil
    cdef bint is_outgrown(self) noexcept nogil
    cdef void classify(self) noexcept nogil
    cdef double mean_product(self) noexcept nogil
    cdef void set_multipliers(self, Point point) noexcept nogil
    cdef void set_residuals(self, Point point) noexcept nogil
    cdef void set_diagonal(self, double rho, double delta) noexcept nogil
    cdef int solve(
        self, Kkt kkt, Vec base, Vec residual, Vec target, Direction out, double tolerance,
        Watch watch,
    ) except -1 nogil
    cdef void follow(self, Vec residual, Vec target, Direction out) noexcept nogil
    cdef void move(self, Point point, Direction step, double primal, double dual) noexcept nogil
    cdef void settle(self, Point point) noexcept nogil
    cdef void read(self, Point point) noexcept nogil
    cdef int start(self, Kkt kkt, Point point, Direction step, Watch watch) except -1 nogil
    cdef void aim_at_origin(self, double regularization) noexcept nogil
    cdef double starting_product(self, double reach) noexcept nogil
    cdef void start_near(self, Point point, double mu) noexcept nogil
    cdef void centre(self, double mu) noexcept nogil


cdef Direction new_direction(Sides sides)
cdef double forgiven(double tolerance) noexcept nogil
cdef int check_multipliers(Monitor monitor, Vec dy, Vec y) except -1 nogil
cdef double step_to_boundary(Vec x, Vec dx, int count) noexcept nogil
