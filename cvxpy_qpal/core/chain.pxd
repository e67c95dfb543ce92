cimport cython
from cvxpy_qpal.core.problem cimport Point, Reduction


@cython.final
cdef class Chain(Reduction):
    cdef Reduction first, second
    cdef Point middle
