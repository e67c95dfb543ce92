cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem, Reduction
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


@cython.final
cdef class Squaring(Reduction):
    cdef Vec weights
    cdef Ints place, residual
    cdef int lone

    cdef int build(self) except -1
    cdef int order_rows(self) except -1
    cdef void fill_matrices(self) noexcept nogil
    cdef void fill_vectors(self) noexcept nogil
    cdef double set_head(self, int k, Point point) noexcept nogil
    cdef double price_of(self, int k) noexcept nogil


cpdef bint may_disguise(Problem problem)
cpdef Squaring find_squares(Problem problem)
cdef Vec square_weights(Problem problem)
cdef int head_variable(Problem problem, int k) noexcept nogil
cdef int only_cost(Problem problem) noexcept nogil
cdef int head_row(Problem problem, int k) noexcept nogil
cdef double cone_terms(Problem problem, int k, Vec x) noexcept nogil
