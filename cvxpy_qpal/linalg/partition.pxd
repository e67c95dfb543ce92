cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints


@cython.final
cdef class Partition:
    cdef readonly int thin, blocks
    cdef readonly long long entries, rows, products
    cdef readonly double factor_cost, solve_cost, bytes
    cdef Ints order, parent, count, edge

    cdef void arrange(self, Ints order, Ints parent, Ints count, int hubs)
    cdef void group(self, bint blocked) noexcept nogil
    cdef bint joinable(self, int j, int last) noexcept nogil
    cdef void add_block(self, int end) noexcept nogil
    cdef void predict(self, int nnz) noexcept nogil


cdef Ints thin_levels(Ints parent, Ints count, int hubs)
cdef void sort_by(Ints source, Ints target, int first, int end, Ints key, Ints tally) noexcept nogil
