cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport DirectKkt


@cython.final
cdef class Polisher:
    cdef Problem problem
    cdef readonly DirectKkt kkt
    cdef readonly Point point
    cdef Point candidate
    cdef Vec side, diagonal, rhs, step
    cdef public bint succeeded
    cdef readonly int rounds
    cdef bint consistent

    cdef void clear(self) noexcept nogil
    cdef void activate(self, int i, double side) noexcept nogil
    cdef void guess(self, Point start) noexcept nogil
    cdef int solve(self, Monitor monitor, Point start, int most_rounds) except -1 nogil
    cdef void impose(self) noexcept nogil
    cdef int settle(self, Monitor monitor) except -1 nogil
    cdef double set_residual(self) noexcept nogil
    cdef int propose(self, Monitor monitor) except -1 nogil
    cdef int revise(self) noexcept nogil
