from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.kkt cimport KktMatrix


cdef class Engine:
    cdef readonly Problem problem
    cdef readonly KktMatrix matrix
    cdef readonly Point point
    cdef readonly str linear_solver

    cpdef void refresh(self, bint matrices_changed)
    cdef int iterate(self, Monitor monitor, bint warm) except -1 nogil
