from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc


cdef struct Sum:
    double high, low, terms


cdef Sum begin_sum(double first) noexcept nogil
cdef Sum plus(Sum total, double term) noexcept nogil
cdef Sum plus_product(Sum total, double a, double b) noexcept nogil
cdef Sum plus_column(Sum total, Csc matrix, int j, Vec x) noexcept nogil
cdef double rounded(Sum total) noexcept nogil
