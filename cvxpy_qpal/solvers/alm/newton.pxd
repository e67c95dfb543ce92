cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.factor cimport Factor
from cvxpy_qpal.linalg.kkt cimport KktMatrix
from cvxpy_qpal.linalg.updates cimport UpdatableFactor
from cvxpy_qpal.linalg.watch cimport Watch

cdef double PIVOT_FLOOR


cdef class NewtonSystem:
    cdef KktMatrix matrix
    cdef Factor ldl
    cdef UpdatableFactor updatable
    cdef readonly long long updates
    cdef int n, m, max_rank
    cdef bint valid, fresh
    cdef double proximal, curvature, error
    cdef Vec held, step, motion, image, remainder, pivots, floor, values, entries
    cdef Ints changed, places

    cdef void allocate(self, object symbolic, str backend)
    cdef int solve(
        self, Vec weight, double proximal, Vec gradient, double dual_slack, double primal_slack,
        Watch watch) except -1 nogil
    cdef bint update(self, Vec weight, Watch watch) except -1 nogil
    cdef int refactor(self, Vec weight, double proximal, Watch watch) except -1 nogil
    cdef int refine(
        self, Vec gradient, double dual_slack, double primal_slack, Watch watch) except -1 nogil
    cdef double measure(self, Vec gradient, double dual_slack, double primal_slack) noexcept nogil

    cdef double assemble(self) noexcept nogil
    cdef double change_cost(self, int k, double weight) noexcept nogil
    cdef bint comes_first(self, int k, double weight) noexcept nogil
    cdef int change(self, int k, double weight) noexcept nogil
    cdef int apply_inverse(self, Vec b, Watch watch) except -1 nogil
    cdef int shift_diagonal(self, int k, double shift) noexcept nogil
    cdef int list_row(self, int i) noexcept nogil


@cython.final
cdef class KktSystem(NewtonSystem):
    pass
