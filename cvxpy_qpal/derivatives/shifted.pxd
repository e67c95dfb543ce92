cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport DirectKkt, Kkt
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class Shifted:
    cdef Kkt kkt
    cdef DirectKkt direct
    cdef Watch watch
    cdef readonly object signs
    cdef readonly double shift

    cpdef void factor(self, double shift)
    cpdef object solve(self, Vec rhs)
    cpdef object step(self, Vec u)
    cpdef object series(self, object b, double accuracy)
