cimport cython
from cvxpy_qpal.core.problem cimport Point
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.alm.subproblem cimport Subproblem


@cython.final
cdef class Schedule:
    cdef Subproblem sub
    cdef Vec violation
    cdef bint stiff
    cdef double sigma_init, sigma_max, delta, theta, gamma_init, gamma_update, gamma_max
    cdef double convexity, span, primal_lag, dual_lag

    cdef void start(self, Point point) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef bint stiffen(self) noexcept nogil
    cdef void update(self, Point point, Vec change, int steps, double last_dual) noexcept nogil
    cdef void measure_lags(self, Point point, Vec change) noexcept nogil
    cdef void raise_penalties(self, Point point, Vec change, int steps) noexcept nogil
    cdef void relax_proximal(self, Point point, double last_dual) noexcept nogil
    cdef void retreat(self) noexcept nogil
    cdef void restrain(self) noexcept nogil
