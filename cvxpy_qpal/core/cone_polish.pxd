cimport cython
from cvxpy_qpal.cones.product cimport Cones
from cvxpy_qpal.cones.system cimport ConeKkt
from cvxpy_qpal.core.polish cimport Polisher
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class ConePolisher(Polisher):
    cdef Cones cones
    cdef ConeKkt system
    cdef Vec slack, price, balance
    cdef public bint patient
    cdef bint unpriced
    cdef double last, record
    cdef int idle

    cdef bint has_converged(self, double enough) noexcept nogil
    cdef bint is_lost(self) noexcept nogil
    cdef int linearise(self, Watch watch) except -1 nogil
    cdef void project(self) noexcept nogil
