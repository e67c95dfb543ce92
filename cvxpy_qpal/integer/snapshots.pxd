cimport cython
from cvxpy_qpal.integer.dual.method cimport DualMethod
from cvxpy_qpal.integer.dual.tangents cimport Tangents
from cvxpy_qpal.linalg.arrays cimport Vec


cdef enum:
    LEVELS = 128


@cython.final
cdef class Snapshots:
    cdef DualMethod method
    cdef Tangents tangents
    cdef Vec prices
    cdef double* store[LEVELS]
    cdef Py_ssize_t room[LEVELS]
    cdef int holds[LEVELS]
    cdef Py_ssize_t total

    cdef int save(self, int level) except -1 nogil
    cdef void load(self, int level) noexcept nogil
