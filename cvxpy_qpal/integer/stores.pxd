from cvxpy_qpal.linalg.arrays cimport Vec


cdef void* enlarged(void* memory, Py_ssize_t size) except NULL nogil
cdef double* stored(Vec x, double* store) noexcept nogil
cdef double* loaded(Vec x, double* store) noexcept nogil
