cimport cython
from cvxpy_qpal.cones.mixing cimport Mixing
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.kkt cimport DirectKkt, Kkt


@cython.final
cdef class ConeKkt(Kkt):
    cdef readonly DirectKkt direct
    cdef readonly Vec image
    cdef Mixing mixing
    cdef Csc P, A, mixed
    cdef int n, m, offset, moving, terms
    cdef Ints place, mirror, below, origin, slot, link, entry
    cdef Vec diagonal, rhs, solution, values, base, factors

    cdef int lay_out(self) except -1
    cdef int count_terms(self, Ints feeds) noexcept nogil
    cdef int add_column(self, int j, Ints feeds, Ints where) noexcept nogil
    cdef void add_terms(self, int j, Ints feeds, Ints where, Ints slots) noexcept nogil
    cdef void add_spikes(self) noexcept nogil
    cdef int find_mirrors(self) except -1
    cdef void read_values(self) noexcept nogil
    cdef void write_entries(self) noexcept nogil


cdef Csc widened(Csc P, int size)
