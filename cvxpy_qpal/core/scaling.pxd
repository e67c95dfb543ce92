cimport cython
from cvxpy_qpal.core.problem cimport Reduction
from cvxpy_qpal.core.units cimport Units
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.csc cimport Csc


@cython.final
cdef class Scaling(Reduction):
    cdef readonly Vec unit
    cdef readonly double cost
    cdef int passes
    cdef bint rows_only, trusts_units
    cdef Units units
    cdef Vec factor, largest, curvature

    cpdef bint refresh(self, bint matrices_changed)
    cdef void choose(self) noexcept nogil
    cdef void normalise_rows(self) noexcept nogil
    cdef double measure_entries(self, double cost) noexcept nogil
    cdef double typical_curvature(self) noexcept nogil
    cdef double primal_size(self) noexcept nogil
    cdef double noise_level(self) noexcept nogil
    cdef double forced_size(self, double noise) noexcept nogil
    cdef double room(self, double noise) noexcept nogil
    cdef double pull(self, double room, double forced) noexcept nogil
    cdef double objective_size(self) noexcept nogil
    cdef void scale_matrices(self) noexcept nogil
    cdef void scale_vectors(self) noexcept nogil


cdef void scale_matrix(Csc source, Csc target, Vec rows, Vec columns, double common) noexcept nogil
cdef double power_of_two(double x) noexcept nogil
cdef bint drifted(double size) noexcept nogil
