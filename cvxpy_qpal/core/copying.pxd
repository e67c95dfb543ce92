from cvxpy_qpal.core.problem cimport Point, Problem
from cvxpy_qpal.linalg.csc cimport Csc


cpdef Csc import_matrix(
    str name, int nrows, int ncols, const int[::1] start, const int[::1] row, const double[::1] value
)
cpdef bint is_symmetric(Csc matrix)
cpdef bint same_pattern(Csc first, Csc second)
cpdef bint copy_values(Csc source, Csc target, Csc transposed)
cpdef Problem assemble(Csc P, Csc matrix, bint transposed)
cpdef int check_vector(str name, const double[::1] values, bint finite) except -1
cpdef void store_cost(Problem problem, const double[::1] q)
cpdef void store_bounds(Problem problem, const double[::1] values, int offset, bint upper)
cpdef void store_constants(Problem problem, const double[::1] h)
cpdef void copy_vectors(Problem source, Problem target)
cpdef Problem without_objective(Problem problem)
cpdef list crossed_bounds(Problem problem)
cpdef void store_guess(Problem problem, Point point, const double[::1] x, const double[::1] y)
cpdef Point clone_point(Point point)
cpdef tuple export_point(Point point)
