cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Graph:
    cdef int n, nnz, room
    cdef Ints count, first, following, preceding, other, mark, spare
    cdef Vec value

    cdef void insert(self, int row, int column, double value) noexcept nogil
    cdef inline void release(self, int link) noexcept nogil
    cdef inline void attach(self, int line, int link, int other) noexcept nogil
    cdef inline void detach(self, int line, int link) noexcept nogil
    cdef void remove(self, int line) noexcept nogil
    cdef void set_marks(self, int line, bint on) noexcept nogil
    cdef void add_row(self, int row, double factor, int source, int cancelled) noexcept nogil
    cdef double remainder(self) noexcept nogil
    cdef double largest(self, int line) noexcept nogil
    cdef int fingerprint(self, int line) noexcept nogil
    cdef double ratio(self, int line, int model) noexcept nogil


cdef Graph new_graph(Csc At)
cdef double cancelling_sum(double a, double b) noexcept nogil
