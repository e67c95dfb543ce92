from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.exact cimport Sum


cdef double EXACT

cpdef double infeasibility_error(Problem problem, Point ray) noexcept nogil
cpdef bint proves_infeasible(Problem problem, Point ray, double eps) noexcept nogil
cpdef double unboundedness_error(Problem problem, Point ray, bint nonconvex) noexcept nogil
cpdef bint proves_unbounded(Problem problem, Point ray, double eps, bint nonconvex) noexcept nogil
cpdef bint is_conflict(Problem problem, Point ray) noexcept nogil
cdef double infeasibility_leak(Problem problem, Point ray) noexcept nogil
cdef double unboundedness_leak(Problem problem, Point ray) noexcept nogil
cdef Sum exact_support(Problem problem, Point ray) noexcept nogil
cdef bint survives_rounding(Problem problem, Point ray) noexcept nogil
cdef double rounding_level(Problem problem) noexcept nogil
cdef double least_conflict(double terms, double weights) noexcept nogil
cdef bint descends_for_ever(Problem problem, Point ray, double eps, bint nonconvex) noexcept nogil
cdef double outward_part(Problem problem, int i, double change) noexcept nogil
cdef bint drop_noise(Vec x, double threshold) noexcept nogil
