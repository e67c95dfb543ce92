from cvxpy_qpal.core.problem cimport Problem
from cvxpy_qpal.linalg.kkt cimport KktMatrix


cpdef bint has_inequalities(Problem problem)
cpdef bint suits_dual_method(Problem problem, KktMatrix matrix, int slacks)
cpdef int count_slacks(Problem problem, KktMatrix matrix)
cpdef double dense_step_cost(KktMatrix matrix)
