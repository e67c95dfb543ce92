cimport cython
from cvxpy_qpal.cones.product cimport Cones
from cvxpy_qpal.integer.dual.method cimport DualMethod
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Tangents:
    cdef DualMethod method
    cdef Cones cones
    cdef Csc G, Gt
    cdef Vec h, slack, normal, dense, values
    cdef Ints first, mirror
    cdef int offset
    cdef double violation

    cdef int separate(self) noexcept nogil
    cdef int touch(self, bint always) noexcept nogil
    cdef bint draw(self, int k, bint always) noexcept nogil
    cdef int spare_row(self, int k) noexcept nogil
    cdef void reflect(self, int first, int end) noexcept nogil
    cdef double* load(self, double* store) noexcept nogil
