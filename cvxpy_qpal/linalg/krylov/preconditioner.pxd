cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.factor cimport Factor
from cvxpy_qpal.linalg.kkt cimport KktMatrix


@cython.final
cdef class Preconditioner:
    cdef readonly KktMatrix matrix
    cdef readonly Vec diagonal, weight, row_diagonal
    cdef readonly double cost
    cdef readonly int rank
    cdef Factor schur, hessian
    cdef Ints kept
    cdef Vec columns, padded, deflated, vectors, images, share
    cdef double target

    cpdef void set_diagonal(self, Vec diagonal) noexcept nogil
    cpdef void install(self, Ints kept, Factor schur, Factor hessian)
    cpdef void set_update(self, Vec vectors, Vec images, double target)
    cpdef void multiply_normal(self, Vec y, Vec out) noexcept nogil
    cpdef int solve_sparsified(self, Vec r, Vec out) except -1 nogil
    cpdef int solve_normal(self, Vec r, Vec out) except -1 nogil
    cpdef int solve_augmented(self, Vec r, Vec out) except -1 nogil
