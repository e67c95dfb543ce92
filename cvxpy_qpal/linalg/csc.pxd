cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


@cython.final
cdef class Csc:
    cdef readonly int nrows, ncols, nnz
    cdef readonly Ints start, row
    cdef readonly Vec value

    cdef double column_dot(self, int j, Vec x) noexcept nogil
    cdef double absolute_dot(self, int j, Vec x) noexcept nogil
    cdef void add_column(self, int j, double weight, Vec out) noexcept nogil
    cdef void gather(self, Vec x, Vec out) noexcept nogil
    cdef Csc twin(self)
    cdef Csc part(self, int nrows, Ints place, int first, Ints columns, bint with_zeros)
    cdef Csc transpose(self)
    cdef void transpose_values(self, Csc target, Ints cursor) noexcept nogil


cdef Csc wrap_csc(int nrows, int ncols, Ints start, Ints row, Vec value)
cdef Csc new_csc(int nrows, int ncols, int nnz)
cdef Csc blank_csc(int nrows, int ncols, int nnz)
cdef double run_dot(int count, double* a, double* b) noexcept nogil
