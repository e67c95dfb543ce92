cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.symbolic cimport Symbolic
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class Border:
    cdef Csc whole, rest
    cdef Ints hub, reach, origin, slot
    cdef readonly int width, height, entries, links

    cdef void count_reach(self) noexcept nogil
    cdef bint is_promising(self) noexcept nogil
    cdef int split(self) except -1
    cdef int add_column(self, int j, Ints hubs, Ints row, int place) noexcept nogil
    cdef Symbolic analyse(self, Watch watch)
    cdef bint number_tails(self, Symbolic symbolic) except -1
    cdef double sparse_cost(self, Symbolic symbolic) except -1
    cdef double factor_cost(self) noexcept nogil
    cdef double solve_cost(self) noexcept nogil


cpdef Symbolic analyse_with_border(Csc lower, Ints degree, Watch watch)
cdef int hub_degree(Ints degree, int entries) except -1
