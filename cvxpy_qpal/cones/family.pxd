from cvxpy_qpal.cones.blocks cimport Blocks
from cvxpy_qpal.linalg.arrays cimport Ints


cdef struct Pair:
    double* s
    double* z


cdef struct Aim:
    double length, low, high


cdef class Family:
    cdef Blocks blocks
    cdef Ints members, start
    cdef int count
    cdef double degree, cost

    cdef void describe(self, double* unit, double* ease) noexcept nogil
    cdef void move_inside(self, double* v, bint dual, double* moved) noexcept nogil
    cdef double longest_step(self, double* v, double* dv, bint dual, double most) noexcept nogil
    cdef double scale(self, Pair at) noexcept nogil
    cdef void correct(self, Pair at, Pair step, double* target) noexcept nogil
    cdef void recentre(self, Pair step, Aim aim, double* target) noexcept nogil
    cdef void centre(self, Pair at, double* unit, double mu) noexcept nogil
    cdef void imbalance(self, Pair at, double* factors) noexcept nogil
    cdef void balance(
        self, double* factors, bint inverse, int* partner, double* weights
    ) noexcept nogil
    cdef void project(self, Pair at) noexcept nogil
    cdef void linearise(self, Pair at) noexcept nogil


cdef double agreed(double of_s, double of_z) noexcept nogil
cdef double larger_root(double u, double product) noexcept nogil
