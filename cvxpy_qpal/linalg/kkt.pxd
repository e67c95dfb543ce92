cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.factor cimport Factor
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class KktMatrix:
    cdef readonly int n, m
    cdef readonly Csc P, A, At, lower
    cdef readonly Vec hessian_diagonal
    cdef readonly bint separable
    cdef readonly double product_cost
    cdef object symbolic, planned
    cdef dict systems

    cpdef void refresh(self) noexcept nogil
    cpdef object analysis(self, Watch watch)
    cpdef object plan(self, str backend, Watch watch)
    cdef object bordered(self, Watch watch)
    cpdef DirectKkt direct(self, str backend, Watch watch)
    cdef void multiply(self, Vec diagonal, Vec x, Vec out, Vec spare) noexcept nogil


cdef class Kkt:
    cdef readonly KktMatrix matrix
    cdef readonly str name
    cdef readonly double factor_cost, solve_cost, residual

    cdef int factor(self, Vec diagonal, Watch watch) except -1 nogil
    cdef int solve(self, Vec rhs, Vec solution, double tolerance, Watch watch) except -1 nogil
    cdef bint is_exact(self) noexcept nogil


@cython.final
cdef class DirectKkt(Kkt):
    cdef object __weakref__
    cdef Factor ldl
    cdef public double shift
    cdef public int max_refinements
    cdef readonly int refinements
    cdef bint masked, factored
    cdef double factored_shift
    cdef Vec diagonal, pivots, floor, remainder, spare, steps, images

    cdef bint holds(self, Vec diagonal) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef int precondition(self, Vec rhs, Vec solution, Watch watch) except -1 nogil
    cdef int refine(self, Vec solution, double tolerance, Watch watch) except -1 nogil
    @cython.locals(step=Vec, image=Vec, earlier=Vec)
    cdef bint add_direction(self, int k, Vec solution) noexcept nogil


cpdef DirectKkt exact_system(KktMatrix matrix, str backend, Watch watch)
