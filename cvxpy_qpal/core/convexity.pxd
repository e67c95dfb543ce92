from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.watch cimport Watch


cpdef bint is_semidefinite(Csc P, Watch watch) except -1
cpdef bint is_nearly_semidefinite(Csc P, Watch watch) except -1
cdef bint is_definite_if_raised(Csc P, double share, double zero, Watch watch) except -1
cdef bint is_dominant(Csc P, Vec diagonal) noexcept
cdef bint has_positive_pivots(Csc P, Vec diagonal, Watch watch) except -1
cdef bint has_dense_factor(Csc P, Ints place, Vec scale, int size) except -1
cdef bint has_sparse_factor(Csc P, Ints place, Vec scale, int size, Watch watch) except -1
