from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.watch cimport Watch


cdef class Factor:
    cdef readonly str name
    cdef readonly double factor_cost, solve_cost
    cdef Vec kept
    cdef bint has_masked

    cdef int factor(self, Vec values, Vec diagonal, Vec floor, Watch watch) except -1 nogil
    cdef int solve(self, Vec b) except -1 nogil
    cdef int factor_part(
        self, Csc lower, Vec d, Vec diagonal, Vec floor, Watch watch) except -1 nogil
    cdef int mask(self, Csc lower, Vec d) except -1 nogil
    cdef void forget(self) noexcept nogil
    cdef int solve_into(self, Vec b, Vec x) except -1 nogil
