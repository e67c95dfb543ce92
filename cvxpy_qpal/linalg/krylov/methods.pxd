cimport cython
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.kkt cimport KktMatrix
from cvxpy_qpal.linalg.krylov.preconditioner cimport Preconditioner
from cvxpy_qpal.linalg.watch cimport Watch


cdef class Method:
    cdef KktMatrix matrix
    cdef Preconditioner preconditioner
    cdef double dual_weight, overhead
    cdef Vec scratch

    cdef double iteration_cost(self) noexcept nogil
    cdef double measure(self, Vec residual) noexcept nogil
    cdef int count_iteration(self, Watch watch) except -1 nogil
    cdef int run(self, Vec rhs, Vec out, double tolerance, int limit, Watch watch) except -1 nogil


@cython.final
cdef class Pcg(Method):
    cdef Vec residual, smoothed, direction, image, y, smooth_y

    cdef void reduce(self, Vec rhs) noexcept nogil
    cdef void smooth(self) noexcept nogil
    cdef void expand(self, Vec rhs, Vec out) noexcept nogil


@cython.final
cdef class Minres(Method):
    cdef Vec residual, basis, image, following
    cdef Vec lanczos, steps, step_images
    cdef Py_ssize_t size

    @cython.locals(last=Vec, older=Vec)
    cdef double extend(self, int k, double beta, double old_beta) except? -1 nogil
    cdef void advance(
        self, int k, double near, double far, double pivot, double length, Vec out
    ) noexcept nogil
