cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.kkt cimport DirectKkt, Kkt
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class FaceKkt(Kkt):
    cdef DirectKkt whole, part
    cdef str backend
    cdef bint compact
    cdef int variables, size
    cdef Ints live, place
    cdef Vec diagonal, rhs, solution

    cdef bint is_small(self, Vec diagonal) noexcept nogil
    cdef int extract(self, Watch watch) except -1
    cdef Ints inherited_order(self, Watch watch)
    cdef Csc submatrix(self, Csc matrix, int nrows, int offset)
