cimport cython
from cvxpy_qpal.cones.product cimport Cones
from cvxpy_qpal.cones.system cimport ConeKkt
from cvxpy_qpal.core.problem cimport Point
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.interior cimport Direction
from cvxpy_qpal.solvers.ippmm.newton cimport Newton


@cython.final
cdef class ConicStep:
    cdef Direction sides
    cdef Vec ds, dz
    cdef double tau, kappa

    cdef void assign(self, ConicStep other, int count) noexcept nogil
    cdef void add(self, double weight, ConicStep other, int count) noexcept nogil


cdef class ConicNewton(Newton):
    cdef Cones cones
    cdef ConeKkt system
    cdef Point point
    cdef ConicStep whole, other
    cdef Vec s, z, next_s, next_z, cone_target, base, residual
    cdef double length, share, centrality, kappa

    cdef void begin(self, double mu) noexcept nogil
    cdef double degree(self) noexcept nogil
    cdef double total_after(self, double length) noexcept nogil
    cdef int retreat(self, double mu, double tolerance, Watch watch) except -1 nogil
    cdef void aim_at_zero(self, double weight) noexcept nogil
    cdef void aim_at(self, double sigma, double mu) noexcept nogil
    cdef void correct(self) noexcept nogil
    cdef int solve_step(self, ConicStep out, double tolerance, Watch watch) except -1 nogil
    cdef double longest(self, ConicStep step, double most) noexcept nogil
    cdef bint stays_central(self) noexcept nogil
    cdef int move(self, Watch watch) except -1 nogil
