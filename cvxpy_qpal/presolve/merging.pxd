cimport cython
from cvxpy_qpal.core.problem cimport Point, Reduction
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Merging(Reduction):
    cdef bint any_multiple, drops_free_rows
    cdef Ints target, leader, solitary, lower_source, upper_source, cursor
    cdef Vec factor
    cdef int conflict
    cdef double conflict_size

    cdef int build(self) except -1
    cdef int group_rows(self) except -1
    cdef int find_leader(self, int i, Ints table, Ints hashes) noexcept nogil
    cdef int hash_row(self, int i) noexcept nogil
    cdef double ratio(self, int i, int k) noexcept nogil
    cdef bint is_free(self, int i) noexcept nogil
    cdef Csc leading_rows(self, int count)
    cdef bint refresh(self, bint matrices_changed) except -1
    cdef bint refresh_factors(self) noexcept nogil
    cdef void refresh_matrix(self) noexcept nogil
    @cython.locals(least=Vec, most=Vec, lowers=Vec, uppers=Vec, lower_source=Ints, upper_source=Ints)
    cdef bint intersect_bounds(self) noexcept nogil
    cdef void uncross_bounds(self) noexcept nogil
    cdef void note_conflict(self, int place, double size) noexcept nogil
    cdef bint explain_conflict(self, Point ray) noexcept nogil
