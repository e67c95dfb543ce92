cimport cython
from cvxpy_qpal.core.problem cimport Point, Reduction
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.presolve.search cimport Search
from cvxpy_qpal.presolve.tape cimport Tape


@cython.final
cdef class Elimination(Reduction):
    cdef Tape tape
    cdef bint lasting
    cdef Ints kept, place, entries, first_alias, next_alias, cursor
    cdef Vec slope, gradient, scratch

    cdef Csc kept_columns(self, Search search, int n, int m)
    cdef void trace_aliases(self) noexcept nogil
    cdef Csc hessian_pattern(self, int n)
    cdef void fill_hessian(self, Csc P) noexcept nogil
    cdef void fill_vectors(self) noexcept nogil
    cdef bint refresh(self, bint matrices_changed) noexcept nogil
    cdef void spread_x(self, Point reduced, Point original, double unit) noexcept nogil
    cdef void spread_w(self, Point reduced, Point original, double unit) noexcept nogil
