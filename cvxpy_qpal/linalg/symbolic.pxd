cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.ordering cimport Graph
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class Symbolic:
    cdef readonly int size
    cdef readonly long long nnz
    cdef readonly double flops, factor_cost, solve_cost, bytes
    cdef readonly str ordering
    cdef readonly Csc pattern
    cdef readonly Ints order, parent, count
    cdef Partition partition
    cdef int hubs
    cdef readonly object border
    cdef object layout


@cython.final
cdef class Partition:
    cdef readonly int thin, blocks
    cdef readonly long long entries, rows, products
    cdef readonly double factor_cost, solve_cost, bytes
    cdef Ints order, parent, count, edge

    cdef void arrange(self, Symbolic symbolic)
    cdef void group(self, int widest) noexcept nogil
    cdef bint joinable(self, int j, int last) noexcept nogil
    cdef void add_block(self, int end) noexcept nogil
    cdef void predict(self, int nnz) noexcept nogil


cpdef Symbolic analyse(Csc pattern, Watch watch)
cdef Partition partition(Symbolic symbolic, bint blocked)

cdef Symbolic best_minimum_degree(Graph graph, Watch watch, bint may_give_up=*)
cdef Symbolic count_fill(Graph graph, Ints order, str ordering)
cpdef Symbolic completed(Symbolic counts, Csc pattern)
cdef int checked_size(Csc pattern) except -1
cdef Symbolic full_triangle(int size)
cdef void add_totals(Symbolic symbolic) noexcept nogil
cdef Ints inverse(Ints order)
cdef Ints elimination_tree(Graph graph, Ints order, Ints rank)
cdef Ints postorder(Ints parent, Ints priority)
cdef Ints column_counts(Graph graph, Ints order, Ints rank, Ints parent)
cdef Ints thin_levels(Symbolic symbolic)
cdef void sort_by(Ints source, Ints target, int first, int end, Ints key, Ints tally) noexcept nogil
