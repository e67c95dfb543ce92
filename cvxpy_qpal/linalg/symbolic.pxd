cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.ordering cimport Graph
from cvxpy_qpal.linalg.partition cimport Partition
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


cpdef Symbolic analyse(Csc pattern, Watch watch)
cdef Partition partition(Symbolic symbolic, bint blocked)

cdef Symbolic best_minimum_degree(Graph graph, Watch watch, bint may_give_up=*)
cdef Symbolic count_fill(Graph graph, Ints order, str ordering)
cdef Symbolic completed(Symbolic counts, Csc pattern)
cdef int checked_size(Csc pattern) except -1
cdef Symbolic full_triangle(int size)
cdef void add_totals(Symbolic symbolic) noexcept nogil
