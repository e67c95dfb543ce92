cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem, Reduction
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.watch cimport Watch


cpdef enum Verdict:
    UNDECIDED, SOLVED, INFEASIBLE, UNBOUNDED, ITERATION_LIMIT, TIME_LIMIT, WORK_LIMIT


@cython.final
cdef class Monitor:
    cdef readonly Problem problem, original
    cdef readonly Watch watch
    cdef public Verdict verdict
    cdef public long long iterations, iteration_limit
    cdef readonly double eps_abs, eps_rel, eps_prim_inf, eps_dual_inf
    cdef readonly double error, best_error, ray_error
    cdef readonly bint nonconvex
    cdef readonly Point best, answer, certificate
    cdef Reduction presolve, scaling
    cdef Point ray, middle, trial
    cdef bint logging, best_is_lifted
    cdef object log

    cpdef void begin(self, Watch watch, object settings, object log)
    cpdef int check(self, Point point) except -1 nogil
    cpdef int offer(self, Point point) except -1 nogil
    cpdef int check_limits(self) except -1 nogil
    cpdef int check_infeasible(self, Vec y) except -1 nogil
    cpdef int check_unbounded(self, Vec dx) except -1 nogil
    cpdef double lift_best(self) noexcept nogil
    cdef double lift(self, Point point, Point lifted) noexcept nogil
    cdef bint confirms(self, Verdict claim) noexcept nogil
    cdef int check_ray(self, Verdict claim, Vec entries) except -1 nogil
