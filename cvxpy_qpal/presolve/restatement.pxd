from cvxpy_qpal.core.problem cimport Reduction
from cvxpy_qpal.linalg.arrays cimport Vec


cdef class Restatement(Reduction):
    cdef void fill_vectors(self) noexcept nogil
    cdef void restate(self, Vec h, Vec out) noexcept nogil
