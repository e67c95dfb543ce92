from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.watch cimport Watch


cdef class Factor:
    cdef readonly str name
    cdef readonly double factor_cost, solve_cost

    cdef int factor(self, Vec values, Vec diagonal, Vec floor, Watch watch) except -1 nogil
    cdef int solve(self, Vec b) except -1 nogil
