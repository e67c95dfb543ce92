cimport cython
from cvxpy_qpal.core.problem cimport Point, Reduction
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.exact cimport Sum


@cython.final
cdef class Recentring(Reduction):
    cdef Point centre
    cdef Vec side
    cdef readonly int held
    cdef readonly bint yielding

    cdef void hold(self, double reach) noexcept nogil
    cdef void move_bounds(self) noexcept nogil
    cdef void move_costs(self) noexcept nogil


cdef double distance(Sum value, double bound) noexcept nogil
