from cvxpy_qpal.core.problem cimport Point, Problem


cdef double entrywise_error(Problem problem, Point point, double eps_abs, double eps_rel) noexcept nogil
