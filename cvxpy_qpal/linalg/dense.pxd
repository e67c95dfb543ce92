from cvxpy_qpal.linalg.arrays cimport Vec


cdef void subtract_columns(
    Py_ssize_t m, Py_ssize_t n, double* a, Py_ssize_t lda, double* x, double* y) noexcept nogil
cdef void subtract_product(
    int m, int n, int k, double* a, int lda, double* b, double keep, double* c, int ldc
) noexcept nogil
cdef void forward_block(Py_ssize_t height, Py_ssize_t width, double* a, double* x) noexcept nogil
cdef void backward_block(Py_ssize_t height, Py_ssize_t width, double* a, double* x) noexcept nogil

cdef void forward_small(
    Py_ssize_t m, Py_ssize_t n, double* a, Py_ssize_t lda, double* x) noexcept nogil
cdef void backward_small(
    Py_ssize_t m, Py_ssize_t n, double* a, Py_ssize_t lda, double* x) noexcept nogil
cdef void blas_subtract(
    bint transposed, int m, int n, double* a, int lda, double* x, double* y) noexcept nogil
cdef void subtract_many(int m, int n, double* a, double* x, double* y) noexcept nogil
cdef void subtract_many_dots(int m, int n, double* a, double* x, double* y) noexcept nogil
cdef void add_gram(int n, int k, double weight, double* a, double* c) noexcept nogil
cdef bint is_definite(Vec a, int n) noexcept nogil
cdef void solve_definite(Vec root, Vec x) noexcept nogil
cdef bint is_well_conditioned(Vec a, int n, double worst) except -1
