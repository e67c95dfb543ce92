cimport cython
from cvxpy_qpal.integer.dual.curves cimport Curves, Shape
from cvxpy_qpal.integer.dual.seats cimport Seats
from cvxpy_qpal.integer.dual.tableau cimport Tableau
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.linalg.csc cimport Csc


cdef enum Progress:
    MOVED, SOLVED, RAY, STUCK


@cython.final
cdef class DualMethod:
    cdef int n, size
    cdef readonly long long steps
    cdef Csc S
    cdef Vec q, root, state, step
    cdef Ints middle
    cdef double* v
    cdef double* w
    cdef double* dv
    cdef double* dw
    cdef Curves curves
    cdef Seats seats
    cdef Tableau tableau
    cdef bint settled
    cdef double error

    cdef void reset(self, double* y) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void reseat(self, int i, bint follow) noexcept nogil
    cdef Progress iterate(self) noexcept nogil
    cdef Progress settle(self) noexcept nogil
    cdef bint aim(self) noexcept nogil
    cdef double residual(self, int i) noexcept nogil
    cdef Progress enter(self, int i) noexcept nogil
    cdef void exchange(self, int i, double diagonal, int blocked) noexcept nogil
    cdef void move_on(self, int i) noexcept nogil
    cdef void release(self, int i, int piece, int direction) noexcept nogil
    cdef void bend(self, int i, int piece, Shape shape) noexcept nogil
    cdef void push(self, int i, double amount, double* v) noexcept nogil
    cdef void push_members(self, double* amounts, double factor) noexcept nogil
    cdef void clear_step(self) noexcept nogil
    cdef void advance(self) noexcept nogil
    cdef double take_work(self) noexcept nogil
    cdef Py_ssize_t length(self) noexcept nogil
    cdef double* save(self, double* store) noexcept nogil
    cdef double* load(self, double* store) noexcept nogil
