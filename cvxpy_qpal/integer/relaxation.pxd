cimport cython
from cvxpy_qpal.integer.domain cimport Domain
from cvxpy_qpal.integer.dual.method cimport DualMethod
from cvxpy_qpal.integer.dual.tangents cimport Tangents
from cvxpy_qpal.integer.prices cimport Prices
from cvxpy_qpal.integer.rounding cimport Rounding
from cvxpy_qpal.integer.snapshots cimport Snapshots
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.watch cimport Watch


cpdef enum Answer:
    SOLVED, BEYOND, UNFINISHED, FAILED


@cython.final
cdef class Relaxation:
    cdef readonly DualMethod method
    cdef Tangents tangents
    cdef Prices prices
    cdef Rounding rounding
    cdef Snapshots snapshots
    cdef Domain domain
    cdef Watch watch
    cdef Ints variables, columns, indicators, switched
    cdef Vec origin, unit, low, high, share, worth
    cdef readonly Vec values, use
    cdef double cost, constant, best, target, allowance, credit, last_work
    cdef readonly double bound, estimate
    cdef readonly bint usable
    cdef bint started
    cdef readonly long long solves, failures
    cdef long long last_step

    cpdef Answer solve(self, double cutoff, long long steps) except? Answer.FAILED nogil
    cdef Answer attempt(self) except? Answer.FAILED nogil
    cdef Answer converge(self) except? Answer.FAILED nogil
    cdef bint passes(self) noexcept nogil
    cdef double present(self) noexcept nogil
    cdef void follow(self) noexcept nogil
    cdef void set_curve(self, int j, double low, double high, double optional) noexcept nogil
    cdef void read(self) noexcept nogil
    cdef bint wants_prices(self) noexcept nogil
    cdef bint wants_tangents(self, double gain) noexcept nogil
    cdef double cost_of_rounding(self) noexcept nogil
    cdef double limit(self, int k, double cutoff, int* side, double* bound) noexcept nogil
