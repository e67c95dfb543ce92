cimport cython
from cvxpy_qpal.core.monitor cimport Monitor
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.krylov.system cimport KrylovKkt
from cvxpy_qpal.solvers.ippmm.engine cimport Ippmm


@cython.final
cdef class InexactIppmm(Ippmm):
    cdef readonly KrylovKkt krylov
    cdef double first_mu, first_primal, first_dual

    cdef double harmless(self, double first, Vec partner) noexcept nogil
    cdef double negligible(self, Monitor monitor) noexcept nogil
