from cvxpy_qpal.core.problem cimport Reduction
from cvxpy_qpal.linalg.csc cimport Csc


cdef class Substitution(Reduction):
    cdef Csc x_forward, x_back, w_forward, w_back
