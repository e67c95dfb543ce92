cdef double tune(int k, double default) noexcept nogil
