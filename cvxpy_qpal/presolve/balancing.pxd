cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem, Reduction
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Balancing(Reduction):
    cdef Vec factors, forward, backward
    cdef Ints partner

    cdef void fill_rows(self, Csc At) noexcept nogil
    cdef void fill_vectors(self) noexcept nogil
    cdef double mixed(self, int i, double own, double other) noexcept nogil
    cdef void carry(self, Vec weights, Point source, Point target) noexcept nogil


cpdef Vec expected_factors(Problem problem)
cpdef Vec seen_factors(Problem problem, Point point)
cdef double expected_factor(Problem problem, int head) noexcept nogil
cdef double ceiling(Problem problem, int j, double way) noexcept nogil
cdef Vec worthwhile(Vec factors)
