cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.solvers.dqp.dual cimport Dual
from cvxpy_qpal.solvers.dqp.hessian cimport Inverse


@cython.final
cdef class Heap:
    cdef Ints item
    cdef Vec key
    cdef int count

    cdef void add(self, int item, double key) noexcept nogil
    cdef void arrange(self) noexcept nogil
    cdef int pop(self) noexcept nogil
    cdef void sink(self, int place) noexcept nogil


@cython.final
cdef class Arc:
    cdef Dual dual
    cdef Inverse inverse
    cdef Heap heap
    cdef bint exact
    cdef Vec direction, when, step, h, u
    cdef double hh, hu, uu, gh, gu, peak, work

    cdef void admit(self) noexcept nogil
    cdef double cauchy(self) except -1 nogil
    cdef double search(self, Vec direction, double longest) except -1 nogil
    cdef double minimise(self, double longest) except -1 nogil
    cdef double backtrack(self, double longest) except -1 nogil
    cdef void restart(self, double alpha) noexcept nogil
    cdef void transfer(self, int i, double sign) noexcept nogil
    cdef double change(self, double alpha) noexcept nogil
    cdef int advance(self, double alpha) except -1 nogil
