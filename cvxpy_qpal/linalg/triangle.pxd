cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.layout cimport Layout


@cython.final
cdef class Triangle:
    cdef Layout layout
    cdef Vec value, reciprocal, floor, magnitude, gathered, lost
    cdef Ints spoilt
    cdef int replaced, measured

    cdef void load(self, Vec values, Vec diagonal, Vec floor) noexcept nogil
    cdef inline double accept_pivot(self, int j, double pivot) noexcept nogil
    cdef bint is_sound(self, int j, double pivot) noexcept nogil
    cdef void measure(self, int end) noexcept nogil
    cdef int repair(self, int j, double magnitude) noexcept nogil
    cdef int all_replaced(self) noexcept nogil
    cdef void eliminate_thin(self) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil
    cdef void forward_thin(self, double* x) noexcept nogil
    cdef void forward_blocks(self, double* x, int first, int end, double* gathered) noexcept nogil
    cdef void backward(self, double* x) noexcept nogil
    cdef void backward_blocks(self, double* x, int first, int end, double* gathered) noexcept nogil
    cdef void solve_blocks(self, double* x) noexcept nogil
    cpdef void forward_range(self, Vec x, int first, int end)
    cpdef void backward_range(self, Vec x, int first, int end)
    cdef void finish_thin(self, double* x, double* out) noexcept nogil
    cdef inline void scatter(
        self, Py_ssize_t count, double* column, int* rows, double known, double* x) noexcept nogil
    cdef inline double gather(
        self, Py_ssize_t count, double* column, int* rows, double total, double* x) noexcept nogil


cdef Triangle new_triangle(Layout layout)
