cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.alm.newton cimport NewtonSystem
from cvxpy_qpal.solvers.alm.subproblem cimport Subproblem
from cvxpy_qpal.solvers.engine cimport Engine


@cython.final
cdef class Alm(Engine):
    cdef readonly NewtonSystem system
    cdef Subproblem sub
    cdef Vec change, violation, drift, K
    cdef bint nonconvex, settled, stiff, resumed, convexified
    cdef double sigma_init, sigma_max, delta, theta, rho, gamma_init, gamma_update, gamma_max
    cdef double inner_abs_init, inner_rel_init, accuracy, centre_accuracy
    cdef double convexity, cap, least_proximal, last_primal, last_dual, span, primal_lag, dual_lag
    cdef int steps, rest, misses, failures

    cdef int begin(self, Monitor monitor, bint warm, bint resumed) except -1 nogil
    cdef int descend(self, Monitor monitor) except -1 nogil
    cdef int accept(self, Monitor monitor) except -1 nogil
    cdef int follow_active_set(self, Monitor monitor) except -1 nogil
    cdef bint stiffen(self) noexcept nogil
    cdef int find_direction(self, Monitor monitor, double tolerance, double primal) except -1 nogil
    cdef void start_penalties(self) noexcept nogil
    cdef int minimise(self, Monitor monitor) except -1 nogil
    cdef int check_rays(self, Monitor monitor) except -1 nogil
    cdef void update_penalties(self, Monitor monitor) noexcept nogil
    cdef void update_proximal(self, Monitor monitor) noexcept nogil
    cdef void retreat(self) noexcept nogil
    cdef void restrain(self) noexcept nogil
    cdef void measure_lags(self) noexcept nogil
