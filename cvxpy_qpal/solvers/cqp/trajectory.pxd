cimport cython


cdef enum:
    MAX_ORDER = 12


@cython.final
cdef class Trajectory:
    cdef int early, late
    cdef bint aims_at_solution
    cdef readonly int degree
    cdef readonly double speed
    cdef readonly double[MAX_ORDER + 1] residual, keep, centre

    cpdef void aim(self, double mu, double sigma) noexcept nogil
    cdef void aim_at_path(self, int form, double target) noexcept nogil
    cdef void aim_at_solution(self, int form, double mu) noexcept nogil


cdef void set_power(double* p, int power) noexcept nogil
