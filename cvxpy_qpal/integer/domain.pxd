cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


cdef struct Undo:
    int side
    double bound


@cython.final
cdef class Domain:
    cdef readonly Vec lower, upper
    cdef readonly Ints whole
    cdef Csc A, At
    cdef Vec l, u, step
    cdef Ints queue, queued
    cdef int head, waiting
    cdef Undo* trail
    cdef Py_ssize_t changes, capacity
    cdef double work

    cdef int tighten(self, int side, double bound) except -1 nogil
    cdef void undo(self, Py_ssize_t changes) noexcept nogil
    cdef void wake(self, int i) noexcept nogil
    cpdef int propagate(self) except -1 nogil
    cdef int visit(self, int i, double sign, double limit) except -1 nogil
    cdef int deduce(self, int j, double entry, double most) except -1 nogil
