cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.alm.newton cimport NewtonSystem
from cvxpy_qpal.solvers.alm.schedule cimport Schedule
from cvxpy_qpal.solvers.alm.subproblem cimport Subproblem
from cvxpy_qpal.solvers.engine cimport Engine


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
