cimport cython
from cvxpy_qpal.integer.domain cimport Domain
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


@cython.final
cdef class Branching:
    cdef Domain domain
    cdef Ints integers, candidates
    cdef Vec values, gains, trials, scores
    cdef int count
    cdef double total[2]
    cdef double seen[2]

    cdef void learn(self, int side, double distance, double gain) noexcept nogil
    cdef double expected(self, int side) noexcept nogil
    cdef double distance(self, int side) noexcept nogil
    cdef double split(self, int side) noexcept nogil
    cdef double score(self, double up, double down) noexcept nogil
    cdef bint is_reliable(self, int j) noexcept nogil
    cdef int gather(self, Vec values) noexcept nogil
    cdef int take_best(self) noexcept nogil
    cdef int last_resort(self) noexcept nogil
    cdef int easiest_side(self) noexcept nogil
