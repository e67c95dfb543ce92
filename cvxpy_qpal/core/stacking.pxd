from cvxpy_qpal.linalg.csc cimport Csc


cpdef Csc columns_of(Csc matrix, int first, int end)
cpdef Csc side_by_side(Csc left, Csc right)
cpdef Csc by_rows(Csc matrix, bint transposed)
cdef void append_columns(Csc source, int first, int end, Csc target, int place) noexcept nogil
