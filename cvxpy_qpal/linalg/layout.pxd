cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.partition cimport Partition
from cvxpy_qpal.linalg.symbolic cimport Symbolic


@cython.final
cdef class Layout:
    cdef readonly int size, thin, blocks, entries, tallest, widest
    cdef readonly double factor_cost, solve_cost
    cdef Ints order, rank, count, first, top, row, block, source, target
    cdef readonly Ints edge

    cdef void locate_columns(self) noexcept nogil
    cdef void fill_dense(self, Csc pattern) noexcept nogil
    cdef void fill_rows(self, Csc pattern, Partition partition)


cdef Layout layout_of(Symbolic symbolic, bint blocked)
cdef int check_room(double entries, double bytes) except -1
cdef void sort_by_row(Csc pattern, Ints rank, Ints start, Ints column, Ints entry) noexcept nogil
