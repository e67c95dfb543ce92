from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.border cimport Border
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.factor cimport Factor
from cvxpy_qpal.linalg.layout cimport Layout
from cvxpy_qpal.linalg.supernodal cimport Supernodes
from cvxpy_qpal.linalg.symbolic cimport Symbolic
from cvxpy_qpal.linalg.tails cimport Tails
from cvxpy_qpal.linalg.triangle cimport Triangle
from cvxpy_qpal.linalg.watch cimport Watch


cdef class NativeFactor(Factor):
    cdef Layout layout
    cdef Triangle triangle
    cdef Supernodes supernodes
    cdef Vec permuted, given, diagonal, floor
    cdef bint large
    cdef int threads
    cdef object team, substitution

    cdef int factor(self, Vec values, Vec diagonal, Vec floor, Watch watch) except -1 nogil
    cdef int solve(self, Vec b) except -1 nogil
    cdef bint wants_team(self, Watch watch) noexcept nogil
    cdef int begin(self, Vec values, Vec diagonal, Vec floor, Watch watch) except -1 nogil
    cdef double supernodal_cost(self) noexcept nogil
    cdef int finish(self, Watch watch) except -1 nogil
    cdef int solve_blocks(self, double* permuted) except -1 nogil
    cdef double* permute(self, Vec b) noexcept nogil
    cdef void restore(self, Vec b) noexcept nogil


cdef class BorderedFactor(NativeFactor):
    cdef Border border
    cdef Tails tails
    cdef Csc rest
    cdef bint current

    cdef void read(self, Vec values) noexcept nogil


cdef class QdldlFactor(Factor):
    cdef object solver

    cdef int factor(self, Vec values, Vec diagonal, Vec floor, Watch watch) except -1 nogil
    cdef int solve(self, Vec b) except -1 nogil


cpdef Factor make_factor(Symbolic symbolic, str backend)
cpdef int refactor(Factor factor, Vec values, Vec diagonal, Vec floor, Watch watch) except -1
cpdef object solution(Factor factor, Vec b)
