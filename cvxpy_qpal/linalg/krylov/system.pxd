cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport Kkt
from cvxpy_qpal.linalg.krylov.methods cimport Method
from cvxpy_qpal.linalg.krylov.preconditioner cimport Preconditioner
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class KrylovKkt(Kkt):
    cdef readonly Preconditioner preconditioner
    cdef readonly object dropping
    cdef Method method
    cdef public double mu
    cdef readonly int iterations, solves, limit, max_iterations
    cdef Vec last, remainder, correction

    cdef double remainder_of(self, Vec rhs, Vec solution, Watch watch) except -1 nogil
    cpdef bint review(self, bint rejected) except -1
