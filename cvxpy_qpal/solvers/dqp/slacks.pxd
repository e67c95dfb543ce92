from cvxpy_qpal.core.problem cimport Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec


cdef bint absorb_slacks(
    Problem problem, Vec curvature, Vec least, Vec most, Ints slack_of
) noexcept nogil
cdef bint is_slack(Problem problem, Vec curvature, int j) noexcept nogil
cdef int absorb(Problem problem, int j, Vec least, Vec most) noexcept nogil
