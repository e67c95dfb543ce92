from cvxpy_qpal.integer.dual.method cimport DualMethod


cdef double dual_bound(DualMethod method) noexcept nogil
cdef double doubt(DualMethod method) noexcept nogil
cdef double smooth_cost(DualMethod method) noexcept nogil
cdef double cost_when_on(DualMethod method, int i) noexcept nogil
cdef bint proves_infeasible(DualMethod method) noexcept nogil
cdef double terms_of(DualMethod method, int j, double* v, double* w) noexcept nogil
