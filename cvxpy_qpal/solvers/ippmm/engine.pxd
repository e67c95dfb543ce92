from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.core.polish cimport Polisher
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport DirectKkt, Kkt
from cvxpy_qpal.solvers.engine cimport Engine
from cvxpy_qpal.solvers.interior cimport Sides
from cvxpy_qpal.solvers.ippmm.newton cimport Newton

cdef double LEAST_WARM_ERROR


cdef class Ippmm(Engine):
    cdef Sides sides
    cdef Kkt kkt
    cdef DirectKkt direct
    cdef Newton newton
    cdef Polisher polisher
    cdef double mu, rho, delta, floor, balance, rho_relief, delta_relief
    cdef double last_primal, last_dual, record, polish_below, likely_error
    cdef Vec x_estimate, y_estimate, dual_estimate
    cdef int idle
    cdef bint primal_stuck, dual_stuck, primal_slow, dual_slow

    cdef int attempt(self, Monitor monitor, bint warm) except -1 nogil
    cdef int advance(self, Monitor monitor) except -1 nogil
    cdef int move(self, Monitor monitor) except -1 nogil
    cdef double mean_product(self) noexcept nogil
    cdef int finish(self, Monitor monitor) except -1 nogil
    cdef int start(self, Monitor monitor, bint warm) except -1 nogil
    cdef bint stalled(self, Monitor monitor) noexcept nogil
    cdef int find_certificate(self, Monitor monitor) except -1 nogil
    cdef int try_polish(self, Monitor monitor) except -1 nogil
    cdef void update_penalties(self) noexcept nogil
    cdef void relieve_penalties(self) noexcept nogil
    cdef void raise_floor(self) noexcept nogil
    cdef double primal_penalty(self) noexcept nogil
    cdef double dual_penalty(self) noexcept nogil
    cdef void add_proximal_terms(self) noexcept nogil
    cdef double solve_tolerance(self, Monitor monitor) noexcept nogil
    cdef int find_step(self, Monitor monitor) except -1 nogil
