cimport cython
from cvxpy_qpal.core.monitor cimport Verdict
from cvxpy_qpal.core.problem cimport Point, Problem, Reduction


@cython.final
cdef class Presolve(Reduction):
    cdef readonly Verdict verdict
    cdef readonly Point certificate
    cdef readonly bint matrices_changed
    cdef Reduction merging, elimination, stages
    cdef int searches
    cdef bint thorough

    cpdef bint refresh(self, bint matrices_changed) except -1
    cdef int judge(self) except -1
    cdef int eliminate(self) except -1
    cdef int take(self, Reduction elimination) except -1
    cdef bint accepts(self, Point ray) except -1


cdef bint has_leads(Problem problem) noexcept nogil
