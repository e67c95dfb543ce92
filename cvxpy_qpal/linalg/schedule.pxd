cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.layout cimport Layout


@cython.final
cdef class Schedule:
    cdef readonly Layout layout
    cdef Ints start, source, offset

    cdef void list_updates(self, bint counted) noexcept nogil
    cdef int closure(self, Ints oldest, int first, int end) noexcept nogil
