cimport cython
from cvxpy_qpal.core.entrywise cimport Tolerance
from cvxpy_qpal.core.problem cimport Point, Problem, Reduction
from cvxpy_qpal.core.sharpening cimport Sharpener
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.watch cimport Watch


cpdef enum Verdict:
    UNDECIDED, SOLVED, INFEASIBLE, UNBOUNDED, ITERATION_LIMIT, TIME_LIMIT, WORK_LIMIT, IMPRECISE


@cython.final
cdef class Monitor:
    cdef readonly Problem problem, original
    cdef readonly Watch watch
    cdef public Verdict verdict
    cdef public long long iterations, iteration_limit
    cdef readonly double eps_abs, eps_rel, eps_prim_inf, eps_dual_inf
    cdef readonly double error, best_error, ray_error
    cdef readonly bint nonconvex
    cdef public bint magnified, trusts_units
    cdef readonly Point best, answer, certificate
    cdef Reduction presolve, scaling
    cdef Point ray, middle, trial
    cdef Tolerance asked
    cdef double record, sharpened_at, last_gap
    cdef int idle, refuted
    cdef bint logging, best_is_lifted, best_is_near
    cdef object log, system
    cdef Sharpener sharpener

    cpdef void begin(self, Watch watch, object settings, object log)
    cpdef void resume(self)
    cpdef int check(self, Point point) except -1 nogil
    cpdef int offer(self, Point point) except -1 nogil
    cpdef int check_limits(self) except -1 nogil
    cpdef int check_infeasible(self, Vec y) except -1 nogil
    cpdef int check_unbounded(self, Vec dx) except -1 nogil
    cpdef double lift_best(self) noexcept nogil
    cpdef bint is_within(self, double eps) noexcept nogil
    cpdef double original_objective(self, Point point)
    cdef double allowance(self, double size) noexcept nogil
    cdef double scaled_error(self, Point point) noexcept nogil
    cdef void demand_more(self, Point point) noexcept nogil
    cdef void lift(self, Point point, Point lifted) noexcept nogil
    cdef bint proves(self, Verdict claim, Problem problem, Point ray, double eps) noexcept nogil
    cdef bint is_travelling(self, Point point) noexcept nogil
    cdef bint is_refined(self) noexcept nogil
    cdef bint is_real_conflict(self) noexcept nogil
    cdef bint is_sound(self, Verdict claim, double eps) noexcept nogil
    cdef int make_exact(self, Verdict claim, double eps) except -1 nogil
    cdef bint confirms(self, Verdict claim) noexcept nogil
    cdef int check_ray(self, Verdict claim, Vec entries) except -1 nogil
