from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc


cdef double entrywise_error(Problem problem, Point point, double eps_abs, double eps_rel) noexcept nogil
cdef double absolute_dot(Csc matrix, int j, Vec x) noexcept nogil
