cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.presolve.restatement cimport Restatement


@cython.final
cdef class Balancing(Restatement):
    cdef Vec factors, expected, forward, backward
    cdef Ints partner

    cdef void set_weights(self) noexcept nogil
    cdef void fill_rows(self, Csc At) noexcept nogil
    cdef void carry(self, Vec weights, Point source, Point target) noexcept nogil


cpdef bint needs_balancing(Problem problem)
cpdef bint is_balanced(Problem problem, Balancing balancing, Point point)
cdef Vec expected_factors(Problem problem)
cpdef Vec seen_factors(Problem problem, Point point)
cdef bint differ(Vec first, Vec second) noexcept nogil
cdef Vec rounded_factors(Problem problem, Vec z, double largest)
