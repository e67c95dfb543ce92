cimport cython
from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class SaddleTest:
    cdef Problem problem
    cdef Vec held, tested, weight, column
    cdef Ints seen
    cdef bint saddle

    cpdef bint is_saddle(self, Point point, Watch watch) except -1
    cdef void find_face(self, Point point) noexcept
    cdef int weigh_variables(self) noexcept
    cdef double weigh_rows(self, double most_entries) noexcept
    cdef Csc stiffened(self, int room)
    cdef int scatter(self, Csc matrix, int k, double factor, int j, Ints row, int count) noexcept
