cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.presolve.restatement cimport Restatement


@cython.final
cdef class Rotation(Restatement):
    cdef Ints twin, source, role, entry

    cdef void order_rows(self) noexcept nogil
    cdef void lay_out(self, Csc At) noexcept nogil
    cdef void fill_matrix(self, Csc At) noexcept nogil


cpdef Rotation find_rotation(Problem problem)
cdef Ints find_twins(Problem problem)
cdef bint are_twins(Csc At, int head, int row) noexcept nogil
