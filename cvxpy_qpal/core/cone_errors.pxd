from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Vec


cdef struct Products:
    double total, lost


cdef double exact_violation(Problem problem, Vec x, double share) noexcept nogil
cdef double rough_products(Problem problem, Point point) noexcept nogil
cdef Products exact_products(
    Problem problem, Point point, double share, double stray
) noexcept nogil
cdef double escape(Problem problem, Point ray) noexcept nogil
cdef bint stays_inside(Problem problem, Vec x, double eps) noexcept nogil
cdef double exact_escape(Problem problem, Vec x, double eps) noexcept nogil
cdef void lean_inward(Problem problem, Point ray) noexcept nogil
cdef void clip_to_domains(Problem problem, Vec x) noexcept nogil
cdef bint is_within_bounds(Problem problem, int j, double value) noexcept nogil
cdef double curved_error(Problem problem, bint dual) noexcept nogil
