from cvxpy_qpal.core.problem cimport Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


cpdef object gathered(Csc matrix, Vec x)
cpdef object gathered_at(Csc matrix, Vec x, Ints columns)
cpdef object on_pattern(Csc matrix, Vec a, Vec b, Vec c, Vec d)
cpdef Csc submatrix(Csc matrix, Ints rows, Ints columns)
cpdef tuple lone_variables(Problem problem, Ints entries)
cdef double force_noise(Problem problem, Vec w) noexcept nogil
cpdef int sort_sides(Problem problem, Vec v, Vec w, Vec firm, Vec weak) noexcept nogil
cpdef void pair_cones(Problem problem, Vec slack, Vec w)
cpdef int release_eased(Problem problem, Vec firm, Vec weak) noexcept nogil
