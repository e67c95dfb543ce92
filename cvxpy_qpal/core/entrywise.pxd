from cvxpy_qpal.core.problem cimport Point, Problem


cdef struct Tolerance:
    double eps_abs, eps_rel, absolute, share, rounding


cdef Tolerance new_tolerance(double eps_abs, double eps_rel) noexcept nogil
cpdef bint is_solution(Problem problem, Point point, double eps_abs, double eps_rel)
cdef double entrywise_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double refined_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double bound_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double cost_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double primal_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double spread_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double dual_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double complementarity_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double gap_error(Problem problem, Point point, Tolerance tolerance) noexcept nogil
cdef double allowance(Tolerance tolerance, double size, double terms) noexcept nogil
