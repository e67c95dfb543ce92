cimport cython
from cvxpy_qpal.core.problem cimport Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Units:
    cdef Problem problem
    cdef Vec factor, curvature, ceiling
    cdef Vec counted

    cdef void read_curvature(self) noexcept nogil
    cdef void guess(self) noexcept nogil
    cdef void trust(self) noexcept nogil
    cdef void discount_curvature(self) noexcept nogil
    cdef void balance(self) noexcept nogil
    cdef void follow_curved(self) noexcept nogil
    cdef void centre_entries(self, bint all_columns) noexcept nogil
    cdef void share_in_cones(self) noexcept nogil
    cdef bint has_unit(self, int i) noexcept nogil
    cdef bint limit_by_cost(self) noexcept nogil


cdef double middle_entry(Csc matrix, int j, Vec factor, int offset) noexcept nogil
