cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.kkt cimport Kkt
from cvxpy_qpal.linalg.watch cimport Watch


cdef class Polisher:
    cdef Problem problem
    cdef readonly Kkt kkt
    cdef Point point, candidate
    cdef Vec side, diagonal, rhs, step
    cdef public bint succeeded
    cdef public double grace
    cdef readonly int rounds
    cdef double largest_multiplier, residual, scale

    cdef void clear(self) noexcept nogil
    cdef void activate(self, int i, double side) noexcept nogil
    cdef void load(self, Point start, Watch watch) noexcept nogil
    cdef void guess(self) noexcept nogil
    cdef int iterate(self, Monitor monitor, int most_rounds, double enough) except -1 nogil
    cdef int solve(self, Monitor monitor, Point start, int most_rounds) except -1 nogil
    cdef void impose(self) noexcept nogil
    cdef int correct(self, double tolerance, bint exactly, Watch watch) except -1 nogil
    cdef int settle(self, Watch watch) except -1 nogil
    cdef void multiply(self, bint exactly, Watch watch) noexcept nogil
    cdef void find_gradient(self, bint exactly, Watch watch) noexcept nogil
    cdef void set_residual(self) noexcept nogil
    @cython.final
    cdef double misfit(self, int i) noexcept nogil
    cdef bint fits(self) noexcept nogil
    cdef bint is_exact(self) noexcept nogil
    cdef int propose(self, Monitor monitor) except -1 nogil
    cdef int revise(self, int fewest) noexcept nogil
    @cython.final
    cdef bint is_misfit(self, int i) noexcept nogil
