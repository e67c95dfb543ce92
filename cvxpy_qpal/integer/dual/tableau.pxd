cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Tableau:
    cdef readonly int size, capacity
    cdef Csc S
    cdef Vec values, first, second, shares, other_shares
    cdef Ints member, slot, places
    cdef double work

    cdef double* row(self, int slot) noexcept nogil
    cdef bint is_full(self) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void add_row(self, int slot, double factor, double* out) noexcept nogil
    cdef double column(self, int i, double* out) noexcept nogil
    cdef double element(self, int i, int j, double* column) noexcept nogil
    cdef void subtract_outer(self, double* shares, double* column) noexcept nogil
    cdef void pivot(self, int i, double* column, double diagonal) noexcept nogil
    cdef void pivot_pair(self, int i, int j, double ii, double jj) noexcept nogil
    cdef void stiffen(self, int i, double curvature) noexcept nogil
    cdef void append(self, int i, double* column, double diagonal) noexcept nogil
    cdef void remove(self, int i) noexcept nogil
    cdef Py_ssize_t length(self) noexcept nogil
    cdef double* save(self, double* store) noexcept nogil
    cdef double* load(self, double* store) noexcept nogil


cdef void add_multiple(int count, double factor, double* x, double* y) noexcept nogil
cdef void drop_dust(int count, double* x) noexcept nogil
