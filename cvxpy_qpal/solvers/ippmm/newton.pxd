from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport Kkt
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.interior cimport Direction, Sides

cdef double CLEAR, HIGH_PRODUCT, LONG_STEP, LOW_PRODUCT, WORTHWHILE


cdef class Newton:
    cdef Sides sides
    cdef Kkt kkt
    cdef Direction step, trial
    cdef Vec target
    cdef double primal, dual, goal
    cdef int max_correctors
    cdef bint rough_predictor

    cdef int find_step(self, double mu, double tolerance, Watch watch) except -1 nogil
    cdef int predict(self, double mu, double tolerance, Watch watch) except -1 nogil
    cdef int recentre(self, double tolerance, Watch watch) except -1 nogil
    cdef void pull_in(self, double primal, double dual) noexcept nogil
    cdef double mean_after(self, double mu, double primal, double dual) noexcept nogil
    cdef void stop_short(self, double mu) noexcept nogil
    cdef int solve(self, Direction out, double tolerance, Watch watch) except -1 nogil


cdef double centring_share(double ratio) noexcept nogil
cdef double stretched(double length) noexcept nogil
cdef int correctors_for(double cost_ratio) noexcept nogil
cdef double damped(double room, double product, double least) noexcept nogil
