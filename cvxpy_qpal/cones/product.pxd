cimport cython
from cvxpy_qpal.cones.blocks cimport Blocks
from cvxpy_qpal.cones.family cimport Aim, Family, Pair
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


# Pickles store these numbers, so a new kind goes last.
cpdef enum ConeKind:
    SECOND_ORDER, EXPONENTIAL, POWER, ROTATED


@cython.final
cdef class Cones:
    cdef readonly int count, rows
    cdef readonly double degree, cost
    cdef readonly Ints kind, start
    cdef readonly Vec exponent, unit, ease, moved, spare
    cdef readonly Blocks blocks
    cdef list families
    cdef void* family[4]
    cdef int kinds
    cdef readonly bint rotated
    cdef Ints size
    cdef Cones plain

    cpdef Cones with_kinds(self, Ints kind)
    cpdef Cones unrotated(self)
    cdef int add(self, Family family) except -1
    cpdef double move_inside(self, Vec v, bint dual) noexcept nogil
    cpdef double longest_step(self, Vec v, Vec dv, bint dual, double most) noexcept nogil
    cpdef double scale(self, Vec s, Vec z) noexcept nogil
    cpdef void correct(self, Vec s, Vec z, Vec ds, Vec dz, Vec target) noexcept nogil
    cdef void recentre(self, Vec ds, Vec dz, Aim aim, Vec target) noexcept nogil
    cpdef void centre(self, Vec s, Vec z, double mu) noexcept nogil
    cpdef void imbalance(self, Vec s, Vec z, Vec factors) noexcept nogil
    cpdef void balance(self, Vec factors, bint inverse, Ints partner, Vec weights) noexcept nogil
    cpdef void project(self, Vec s, Vec z) noexcept nogil
    cpdef void linearise(self, Vec s, Vec z) noexcept nogil
    cdef double largest(self, int k, Vec v) noexcept nogil
    cdef void share_largest(self, Vec v) noexcept nogil


cpdef Cones new_cones(Ints kind, Ints size, Vec exponent)
cpdef long long total_rows(Ints sizes)
cdef Pair pair(Vec s, Vec z) noexcept nogil
