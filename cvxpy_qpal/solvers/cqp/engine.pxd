from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport DirectKkt
from cvxpy_qpal.linalg.watch cimport Watch
from cvxpy_qpal.solvers.cqp.arc cimport Arc
from cvxpy_qpal.solvers.cqp.step cimport StepSearch
from cvxpy_qpal.solvers.engine cimport Engine
from cvxpy_qpal.solvers.interior cimport Sides


cdef class Cqp(Engine):
    cdef readonly Sides sides
    cdef readonly Arc arc, safeguard
    cdef readonly StepSearch search
    cdef readonly int order, restarts
    cdef DirectKkt kkt
    cdef Vec diagonal
    cdef bint every_order, starts_far, on_safeguard
    cdef int best_order, idle, final_steps
    cdef double gamma_lower, gamma_upper, mu, record, progress, best_alpha, best_merit
    cdef double regularization, rho, delta, tolerance, last_primal, last_dual

    cpdef void refresh(self, bint matrices_changed)
    cdef int iterate(self, Monitor monitor, bint warm) except -1 nogil
    cdef int descend(self, Monitor monitor) except -1 nogil
    cdef int sharpen(self, Monitor monitor) except -1 nogil
    cdef double blur(self, Monitor monitor) noexcept nogil
    cdef void start_warm(self) noexcept nogil
    cdef void start_far(self) noexcept nogil
    cdef void forget_progress(self) noexcept nogil
    cdef bint is_cramped(self) noexcept nogil
    cdef int restart(self, Watch watch) except -1 nogil
    cdef void measure(self) noexcept nogil
    cdef bint stagnates(self, Monitor monitor) noexcept nogil
    cdef int find_certificate(self, Monitor monitor) except -1 nogil
    cdef double centring(self) noexcept nogil
    cdef int begin_arc(self, Monitor monitor) except -1 nogil
    cdef void set_tolerance(self, Monitor monitor) noexcept nogil
    cdef void set_diagonal(self) noexcept nogil
    cdef bint is_biased(self, Monitor monitor) noexcept nogil
    cdef int choose_step(self, Watch watch) except -1 nogil
    cdef int consider(self, Arc arc, int order, Watch watch) except -1 nogil
    cdef void take_step(self) noexcept nogil
