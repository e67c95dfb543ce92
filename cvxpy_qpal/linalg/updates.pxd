from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.backends cimport NativeFactor
from cvxpy_qpal.linalg.watch cimport Watch


cdef class UpdatableFactor(NativeFactor):
    cdef Ints parent, row_start, row_column, reach, seen
    cdef Vec work, peak, path_cost, reach_cost

    cdef int factor(self, Vec values, Vec diagonal, Vec floor, Watch watch) except -1 nogil

    cdef int rank_one(self, Ints index, Vec value, int count, double weight) noexcept nogil
    cdef int add_row(self, int k, Ints index, Vec value, int count, double diagonal) noexcept nogil
    cdef int delete_row(self, int k, double diagonal) noexcept nogil
    cdef int set_diagonal(self, int k, double diagonal) noexcept nogil
    cdef double update_cost(self, int k) noexcept nogil
    cdef double row_cost(self, int k) noexcept nogil
    cdef void forward(self, Vec b) noexcept nogil
    cdef void backward(self, Vec b) noexcept nogil
    cdef double pivot(self, int k) noexcept nogil
    cdef int sparse_forward(
        self, Ints index, Vec value, int count, Ints out_index, Vec out_value) noexcept nogil

    cdef void predict_costs(self) noexcept nogil
    cdef int update_path(self, int j, double weight) noexcept nogil
    cdef bint set_pivot(self, int j, double pivot, double operand) noexcept nogil
    cdef void take_column(self, int j, double scale) noexcept nogil
    cdef int row_pattern(self, int i) noexcept nogil
    cdef int give_up(self) noexcept nogil
    cdef int extend_reach(self, int j, int limit, int head) noexcept nogil
    cdef double substitute(self, int j) noexcept nogil
    cdef int locate(self, int i, int j) noexcept nogil
