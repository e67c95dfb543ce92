cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.border cimport Border
from cvxpy_qpal.linalg.layout cimport Layout
from cvxpy_qpal.linalg.triangle cimport Triangle


@cython.final
cdef class Tails:
    cdef Border border
    cdef Layout layout
    cdef Triangle triangle
    cdef Py_ssize_t width, height, first, most
    cdef Ints column, slot
    cdef Vec given, value, weight, gathered, live, hubs, panel, gram

    cdef void load(self, Vec values) noexcept nogil
    cdef void keep_all(self) noexcept nogil
    cdef void keep_finite(self, Vec d) noexcept nogil
    cdef void eliminate(self) noexcept nogil
    cdef void follow_entries(self) noexcept nogil
    cdef void add_squares(self, double sign) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil
    cdef void backward(self, double* x) noexcept nogil
