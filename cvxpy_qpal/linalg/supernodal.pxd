cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.layout cimport Layout
from cvxpy_qpal.linalg.schedule cimport Schedule
from cvxpy_qpal.linalg.triangle cimport Triangle
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class Supernodes:
    cdef Layout layout
    cdef Triangle triangle
    cdef Schedule schedule
    cdef Ints position, relative, task_of, known
    cdef Vec magnitude, scaled, product, batch, batch_scaled
    cdef double* block
    cdef int current, begin, width, height, batched
    cdef bint large, measured
    cdef object wait

    cpdef int run(self, int task, int first, int end, object wait, Watch watch) except -1
    cdef int sweep(self, int first, int end, Watch watch) except -1 nogil
    cdef int apply_all(self, int s) except -1 nogil
    cdef int apply(self, int s, int done) except -1 nogil
    cdef void apply_columns(self, int j, int k, int m, int n, double* a, int lda) noexcept nogil
    cdef int apply_product(self, int j, int k, int m, int n, double* a, int lda) except -1 nogil
    cdef int add_to_batch(self, int j, int k, int m, double* a, int lda) except -1 nogil
    cdef int flush(self) except -1 nogil
    cdef void scale(self, int j, int k, int n, double* a, int lda) noexcept nogil
    cdef int factor_panel(self, int first, int end) except -1 nogil
    cdef int check_pivot(self, int c) except -1 nogil
    cdef int measure(self) except -1 nogil
    cdef int multiply(
        self, int m, int n, int k, double* a, int lda, double* b, double keep, double* c, int ldc
    ) except -1 nogil
