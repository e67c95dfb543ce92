from cvxpy_qpal.linalg.arrays cimport Ints


cdef Ints new_table(int keys)
cdef int hash_code(unsigned long long pattern, double moment, double total) noexcept nogil
