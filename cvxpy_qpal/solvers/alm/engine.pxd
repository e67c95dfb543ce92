cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.core.problem cimport Point
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.alm.newton cimport NewtonSystem
from cvxpy_qpal.solvers.alm.subproblem cimport Subproblem
from cvxpy_qpal.solvers.engine cimport Engine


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


@cython.final
cdef class Alm(Engine):
    cdef readonly NewtonSystem system
    cdef Subproblem sub
    cdef Schedule schedule
    cdef Vec change, drift
    cdef bint nonconvex, convexified, settled
    cdef double inner_abs, inner_rel, rho, accuracy, centre_accuracy, last_primal, last_dual
    cdef int steps, rest, misses

    cdef int convexify(self, Monitor monitor) except -1 nogil
    cdef int descend(self, Monitor monitor) except -1 nogil
    cdef int minimise(self, Monitor monitor) except -1 nogil
    cdef int find_direction(self, Monitor monitor, double dual, double primal) except -1 nogil
    cdef int accept(self, Monitor monitor) except -1 nogil
    cdef int check_rays(self, Monitor monitor) except -1 nogil
    cdef void move_centre(self, Monitor monitor) noexcept nogil
    cdef int try_warm(self, Monitor monitor, bint resumed) except -1 nogil
    cdef int follow_active_set(self, Monitor monitor, bint hopeful) except -1 nogil
