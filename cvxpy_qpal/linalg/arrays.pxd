cimport cython

ctypedef double[::1] Vec
ctypedef int[::1] Ints


@cython.final
cdef class Block:
    cdef Vec reals
    cdef Ints whole
    cdef object memory
    cdef Py_ssize_t size, used

    cdef bint renew(self) except -1
    cdef bint has_room(self, Py_ssize_t size) except -1
    cdef Py_ssize_t cut(self, Py_ssize_t size) noexcept


cdef object as_integers(object memory)
cdef object own_memory(Py_ssize_t size)
cdef Vec reserve(Py_ssize_t size)
cdef Ints index_scratch(Py_ssize_t size)
cdef Vec vector(Py_ssize_t size)
cdef Vec scratch(Py_ssize_t size)
cdef Ints indices(Py_ssize_t size)
cdef Vec clone(Vec x)
cdef object to_numpy(Vec x)

cdef void fill(Vec x, double value) noexcept nogil
cdef void copy(Vec source, Vec target) noexcept nogil
cdef void scale(Vec x, double factor) noexcept nogil
cdef void axpy(double a, Vec x, Vec y) noexcept nogil
cdef double dot(Vec x, Vec y) noexcept nogil
cdef double norm_inf(Vec x) noexcept nogil
cdef bint same(Vec x, Vec y) noexcept nogil
