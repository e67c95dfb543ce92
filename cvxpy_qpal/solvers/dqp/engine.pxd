from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.dqp.dual cimport Dual
from cvxpy_qpal.solvers.dqp.hessian cimport Inverse
from cvxpy_qpal.solvers.dqp.search cimport Arc
from cvxpy_qpal.solvers.dqp.subspace cimport Subspace
from cvxpy_qpal.solvers.engine cimport Engine


cdef enum Start:
    ZERO, INTERIOR, LINEAR, IDENTITY


cdef class Dqp(Engine):
    cdef readonly Dual dual
    cdef readonly Arc arc
    cdef Inverse inverse
    cdef Subspace subspace
    cdef Start start
    cdef bint factored, shift_all, unsettled
    cdef int idle, rounds
    cdef long long round_start
    cdef double weight, least_weight, strictness, tolerance, gain, last_residual, record
    cdef Vec centre
    cdef str method, backend

    cpdef void refresh(self, bint matrices_changed)
    cdef void make_subspace(self)
    cdef int iterate(self, Monitor monitor, bint warm) except -1 nogil
    cdef int begin(self, Monitor monitor, bint warm) except -1 nogil
    cdef int factor_hessian(self) except -1 nogil
    cdef void clean_guess(self) noexcept nogil
    cdef int guess(self) except -1 nogil
    cdef int survey(self, Monitor monitor) except -1 nogil
    cdef bint round_is_solved(self) noexcept nogil
    cdef int review_proximal_term(self, Monitor monitor) except -1 nogil
    cdef int cauchy_step(self) except -1 nogil
    cdef int subspace_steps(self, Monitor monitor) except -1 nogil
    cdef int recentre(self, Monitor monitor) except -1 nogil
