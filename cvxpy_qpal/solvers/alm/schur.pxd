cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.kkt cimport KktMatrix
from cvxpy_qpal.solvers.alm.newton cimport NewtonSystem


@cython.final
cdef class SchurSystem(NewtonSystem):
    cdef Csc pattern
    cdef Vec column
    cdef Ints cursor

    cdef Csc find_pattern(self)
    cdef int list_neighbours(self, int j, Ints mark) noexcept nogil


cpdef bint schur_is_cheaper(KktMatrix matrix) noexcept
