cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.solvers.dqp.dual cimport Dual
from cvxpy_qpal.solvers.dqp.systems cimport DenseSystem, SparseSystem


@cython.final
cdef class Subspace:
    cdef Dual dual
    cdef DenseSystem dense
    cdef SparseSystem sparse
    cdef bint may_factor, may_iterate, may_be_dense, use_dense, direct, inside
    cdef double damping, iterated, regret, error, agreement
    cdef Vec step, dx, r, z, p, image, ray

    cdef void reset(self, double damping) noexcept nogil
    cdef void begin_cold(self) noexcept nogil
    cdef long choose(self) except -1 nogil
    cdef int precondition(self) except -1 nogil
    cdef int compute(self, Monitor monitor, double tolerance) except -1 nogil
    cdef double turn(self) noexcept nogil
    cdef bint judge_factor(self, double length) noexcept nogil
    cdef double multiply(self, Monitor monitor) except? -1 nogil
    cdef void accumulate(self, double length) noexcept nogil
    cdef int test_ray(self, Monitor monitor, Vec direction) except -1 nogil
    cdef int take_step(self) except -1 nogil
