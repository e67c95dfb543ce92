cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem, Reduction
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Condensing(Reduction):
    cdef Ints residual, slot, place, holder
    cdef Vec gram, root, panel, cost, step, shift, grip
    cdef double noise
    cdef Py_ssize_t width
    cdef bint is_accurate

    cdef inline int row_of(self, int t) noexcept nogil
    cdef inline double pivot(self, int t) noexcept nogil
    cdef inline double curvature(self, int t) noexcept nogil
    cdef bint build(self) except -1
    cdef void add_panel(self, int first, int end) noexcept nogil
    cdef Csc kept_rows(self)
    cdef Csc hessian(self, int size)
    cdef void fill_vectors(self) noexcept nogil
    cdef double multiplier(self, int t, double r) noexcept nogil
    cpdef bint refresh(self, bint matrices_changed) except -1
    cdef void set_multipliers(self, Point point) noexcept nogil
    cdef inline double length(self, int j) noexcept nogil
    cdef bint is_rounding_noticed(self, Point point) noexcept nogil
    cdef double rounding(self, int j, Point point) noexcept nogil
    cdef void refine(self, Point point) noexcept nogil
    cdef void find_holders(self, Point point) noexcept nogil
    cdef bint factor_free(self) noexcept nogil
    cdef void restore_x(self, Point reduced, Point original, double unit) noexcept nogil


cdef bint is_residual(Problem problem, int j) noexcept nogil
cpdef Condensing find_condensing(Problem problem)
