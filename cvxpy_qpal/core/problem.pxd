cimport cython
from cvxpy_qpal.cones.product cimport Cones
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.exact cimport Sum


@cython.final
cdef class Point:
    cdef readonly Vec v, x, Ax
    cdef readonly Vec w, z, y
    cdef readonly Vec Px, Aty, stationarity
    cdef readonly double objective, primal, dual, gap
    cdef readonly double primal_size, dual_size, gap_size

    cdef void assign(self, Point other) noexcept nogil
    cdef double error(self, double eps_abs, double eps_rel) noexcept nogil


cdef class Problem:
    cdef readonly int n, m, boxes
    cdef readonly bint has_cones
    cdef readonly Cones cones
    cdef readonly Csc P, A, At
    cdef readonly Vec q, lower, upper
    cdef readonly double evaluation_cost

    cpdef void set_cones(self, Cones cones)
    cdef void multiply_hessian(self, Vec x, Vec out) noexcept nogil
    cdef Sum exact_value(self, int i, Vec x) noexcept nogil
    cdef Sum exact_gradient(self, int j, Point point) noexcept nogil
    cdef Sum exact_stationarity(self, int j, Point point) noexcept nogil
    cdef double force(self, int i, double multiplier) noexcept nogil
    cdef void evaluate(self, Point point) noexcept nogil
    cdef double measure_bounds(self, Point point) noexcept nogil
    cdef double measure_cones(self, Point point) noexcept nogil
    cdef void measure_stationarity(self, Point point, double support) noexcept nogil


cdef class Reduction:
    cdef public Problem original, reduced

    cdef void reduce(self, Point original, Point reduced) noexcept nogil
    cdef void restore(self, Point reduced, Point original) noexcept nogil
    cdef void restore_multiplier_ray(self, Point reduced, Point original) noexcept nogil
    cdef void restore_direction(self, Point reduced, Point original) noexcept nogil


cpdef Point new_point(int n, int m)
cpdef Problem new_problem(Csc P, Vec q, Csc A, Csc At, Vec lower, Vec upper)
