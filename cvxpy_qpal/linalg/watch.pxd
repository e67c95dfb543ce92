cimport cython


cpdef enum Halt:
    RUNNING, OUT_OF_TIME, OUT_OF_WORK


@cython.final
cdef class Watch:
    cdef readonly double work
    cdef public double work_limit
    cdef readonly Halt halt
    cdef public int threads
    cdef readonly bint hurried
    cdef readonly long long factorizations, krylov_iterations
    cdef double started, deadline, next_reading, next_poll

    cdef int spend(self, double operations) except -1 nogil
    cdef int glance(self) except -1 nogil
    cdef int read_clock(self) except -1 nogil
    cpdef void allow(self, double operations) noexcept nogil
    cdef double elapsed(self) noexcept nogil
