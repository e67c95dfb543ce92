cimport cython
from cvxpy_qpal.cones.family cimport Family, Pair
from cvxpy_qpal.linalg.arrays cimport Vec


@cython.final
cdef class SecondOrder(Family):
    cdef Vec scaled, determinant, left, right

    cdef void set_block(self, int k, double high, double low, double across) noexcept nogil
    cdef void multiply(self, int k, double* v, bint inverse, double* out) noexcept nogil
    cdef void scale_step(self, int k, Pair step) noexcept nogil
    cdef void add_quotient(self, int k, double* product, double* target) noexcept nogil


cdef double tail_dot(int size, double* u, double* v) noexcept nogil
cdef void jordan_product(int size, double* u, double* v) noexcept nogil
cdef double determinant(int size, double* v) noexcept nogil
