cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Prices:
    cdef Csc rows
    cdef Vec limits, own, fee, price, charged, pace, excess
    cdef double constant, gain

    cdef void charge(self, Ints variables, Vec lower, Vec upper) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef void revise(self, Vec share, Vec worth) noexcept nogil
    cdef double revised(self, int i, double excess, double partial) noexcept nogil
    cdef bint admits(self, Vec share) noexcept nogil
