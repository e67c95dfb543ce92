from cvxpy_qpal.core.problem cimport Problem
from cvxpy_qpal.linalg.csc cimport Csc


cpdef bint has_clock(Problem problem) noexcept nogil
cdef bint has_clock_column(Csc matrix) noexcept nogil
