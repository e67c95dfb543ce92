from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.updates cimport UpdatableFactor
from cvxpy_qpal.linalg.watch cimport Watch


cdef class Inverse:
    cdef int n, size
    cdef double cost
    cdef bint shifted
    cdef Vec curvature, shift, weight, diagonal, entry
    cdef Ints index

    cdef void allocate(self, Vec curvature, int size)
    cdef int factor(self, Watch watch) except -1 nogil
    cdef void solve(self, Vec b) noexcept nogil
    cdef void forward(self, Vec b, Vec image) noexcept nogil
    cdef int sparse_forward(self, Ints index, Vec value, int count) noexcept nogil


cdef class FactoredInverse(Inverse):
    cdef Csc P, lower
    cdef UpdatableFactor ldl
    cdef Vec pivots, floor

    cdef void copy_lower(self) noexcept nogil
    cdef int factor(self, Watch watch) except -1 nogil
    cdef void solve(self, Vec b) noexcept nogil
    cdef void forward(self, Vec b, Vec image) noexcept nogil
    cdef int sparse_forward(self, Ints index, Vec value, int count) noexcept nogil
