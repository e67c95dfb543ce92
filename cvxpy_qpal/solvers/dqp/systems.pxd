from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.factor cimport Factor
from cvxpy_qpal.linalg.kkt cimport KktMatrix
from cvxpy_qpal.linalg.updates cimport UpdatableFactor
from cvxpy_qpal.solvers.dqp.dual cimport Dual


cdef class FaceSystem:
    cdef Dual dual
    cdef double damping, solve_cost
    cdef str name

    cdef void stiffen(self) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef double cost(self) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef int solve(self, Vec r, Vec out) except -1 nogil


cdef class DenseSystem(FaceSystem):
    cdef int capacity, count
    cdef Ints member, state
    cdef Vec L, D, work

    cdef void forget(self) noexcept nogil
    cdef double cost(self) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef int solve(self, Vec r, Vec out) except -1 nogil
    cdef double append_cost(self, int count) noexcept nogil
    cdef void append(self, int i) noexcept nogil
    cdef void remove(self, int place) noexcept nogil
    cdef void forward(self) noexcept nogil


cdef class SparseSystem(FaceSystem):
    cdef KktMatrix matrix
    cdef Csc lower
    cdef Factor ldl
    cdef UpdatableFactor updatable
    cdef str backend
    cdef bint built, factored, can_update
    cdef int size, changes
    cdef double update_cost, safety
    cdef Vec wanted, held, values, pivots, floor, b, entry
    cdef Ints changed, index

    cdef void forget(self) noexcept nogil
    cdef double cost(self) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef int solve(self, Vec r, Vec out) except -1 nogil
    cdef void soften(self) noexcept nogil
    cdef void restore_safety(self) noexcept nogil
    cdef void build(self)
    cdef void describe(self) noexcept nogil
    cdef int refactor(self) except -1 nogil
    cdef bint update(self) noexcept nogil
    cdef int gather_live(self, Csc matrix, int column, int offset, int skip, int count) noexcept nogil
