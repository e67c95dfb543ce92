cimport cython
from cvxpy_qpal.core.problem cimport Point
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport DirectKkt
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.cqp.trajectory cimport Trajectory
from cvxpy_qpal.solvers.interior cimport Direction, Sides


@cython.final
cdef class Arc:
    cdef readonly Trajectory trajectory
    cdef readonly int order
    cdef readonly Vec xy, slack, dual
    cdef Sides sides
    cdef DirectKkt kkt
    cdef Direction term
    cdef Vec base, residual, target

    cdef void begin(self, double mu, double sigma) noexcept nogil
    cdef int extend(self, double tolerance, Watch watch) except -1 nogil
    cdef void set_target(self, int j) noexcept nogil
    cdef double follow(self, Point point, int order, double alpha) noexcept nogil


cdef void sum_series(Vec series, int order, double alpha, Vec out) noexcept nogil
