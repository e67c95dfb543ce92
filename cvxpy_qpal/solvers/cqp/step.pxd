cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.cqp.roots cimport Polynomial
from cvxpy_qpal.solvers.cqp.trajectory cimport MAX_ORDER, Trajectory


@cython.final
cdef class StepSearch:
    cdef public double gamma_lower, gamma_upper, infeasibility, least_mean
    cdef readonly double alpha, merit, work
    cdef readonly long long searched
    cdef Py_ssize_t count
    cdef int order
    cdef double to_beat, margin, slope
    cdef double* slack
    cdef double* dual
    cdef double* residual
    cdef double* keep
    cdef double* centre
    cdef double[MAX_ORDER + 1] powers
    cdef Polynomial mean, merits, scratch

    cpdef bint improves(
        self, Trajectory trajectory, Vec slack, Vec dual, Py_ssize_t count, int order, double to_beat
    ) noexcept nogil
    cdef void expand_mean(self) noexcept nogil
    cdef void minimise_merit(self) noexcept nogil
    cdef void keep_feasibility_ahead(self) noexcept nogil
    cdef void stay_centred(self, double gamma, double sign) noexcept nogil
    cdef void scan(self, double gamma, double sign, Py_ssize_t stride) noexcept nogil
    cdef void prepare_test(self, double gamma, double sign) noexcept nogil
    cdef double truncation_bound(self, Py_ssize_t k, double sign) noexcept nogil
    cdef void expand_pair(self, Py_ssize_t k, double gamma, double sign) noexcept nogil
    cdef bint shorten(self, int degree) noexcept nogil
