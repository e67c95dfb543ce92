cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem, Reduction
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Balancing(Reduction):
    cdef readonly Vec factors
    cdef Vec expected, forward, backward
    cdef Ints partner

    cdef void set_weights(self) noexcept nogil
    cdef void fill_rows(self, Csc At) noexcept nogil
    cdef void fill_vectors(self) noexcept nogil
    cdef void carry(self, Vec weights, Point source, Point target) noexcept nogil


cpdef Vec expected_factors(Problem problem)
cpdef Vec seen_factors(Problem problem, Point point)
cpdef bint differ(Vec first, Vec second) noexcept nogil
cdef Vec rounded_factors(Problem problem, Vec z, double largest)
