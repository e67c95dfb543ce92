from cvxpy_qpal.linalg.arrays cimport Vec


cdef enum:
    MAX_DEGREE = 24

ctypedef double[MAX_DEGREE + 1] Polynomial

cdef double horner(const double* p, int degree, double x) noexcept nogil
cdef double first_root(const double* p, int degree, double limit) noexcept nogil
cdef double isolate(
    const double* p, const double* hull, int degree, double low, double high
) noexcept nogil
cdef double refine(const double* p, int degree, double low, double high) noexcept nogil
cpdef double smallest_root(Vec coefficients, double limit) except? -1
