cimport cython
from cvxpy_qpal.cones.product cimport Cones
from cvxpy_qpal.solvers.ippmm.conic_newton cimport ConicNewton
from cvxpy_qpal.solvers.ippmm.engine cimport Ippmm


@cython.final
cdef class ConicIppmm(Ippmm):
    cdef Cones cones
    cdef ConicNewton conic
    cdef bint embedded

    cdef double starting_product(self) noexcept nogil
