cimport cython
from cvxpy_qpal.core.problem cimport Problem
from cvxpy_qpal.linalg.arrays cimport Ints, Vec
from cvxpy_qpal.presolve.graph cimport Graph
from cvxpy_qpal.presolve.tape cimport Kind, Range, Tape


cdef enum Shape:
    LINEAR, SEPARABLE, COUPLED


cdef struct Extreme:
    double total, terms
    int unbounded


cdef struct Activity:
    Extreme least, most
    double smallest, largest
    bint current


@cython.final
cdef class Search:
    cdef Problem problem
    cdef Graph graph
    cdef Tape tape
    cdef int n, boxes, lines, head, waiting
    cdef bint thorough, lasting
    cdef long long effort
    cdef Ints shape, queue, queued, hashes, table
    cdef Vec growth
    cdef Activity* activities

    cdef int run(self) except -1 nogil
    cdef int drain(self) except -1 nogil
    cdef inline void push(self, int line) noexcept nogil
    cdef void push_crossing(self, int line) noexcept nogil
    cdef void remove(self, int line) noexcept nogil
    cdef inline bint affords(self, int line) noexcept nogil
    cdef inline bint is_equality(self, int line) noexcept nogil
    cdef inline Range bounds(self, int line) noexcept nogil
    cdef void set_bounds(self, int line, double lower, double upper) noexcept nogil
    cdef bint take(self, Kind kind, int line, int partner, double pivot, int entry) except -1 nogil

    cdef int examine_row(self, int row) except -1 nogil
    cdef Activity* activity(self, int row) noexcept nogil
    cdef int compare_with_activity(self, int row) except -1 nogil
    cdef int force(self, int row, double side, double excess, double size) except -1 nogil
    cdef int split_doubleton(self, int row) except -1 nogil
    cdef double substitution_cost(self, int link, int other_link) noexcept nogil
    cdef bint is_copy_for_a_square(self, int column) noexcept nogil
    cdef int isolate(self, int column, int row, double pivot) except -1 nogil

    cdef int examine_column(self, int column) except -1 nogil
    cdef bint fix(self, int column, double value) except -1 nogil
    cdef int settle(self, int column) except -1 nogil
    cdef bint follow_cost(self, int column) except -1 nogil
    cdef bint yield_rows(self, int column) except -1 nogil
    cdef int examine_singleton(self, int column) except -1 nogil
    cdef int ease_cone(self, int column, int row) except -1 nogil
    cdef int absorb(self, int column) except -1 nogil
    cdef Range needed_bounds(self, int column) noexcept nogil
    cdef bint can_pivot(self, int column, int row) noexcept nogil
    cdef int substitute_if_free(self, int column) except -1 nogil

    cdef int merge_parallel_lines(self) except -1 nogil
    cdef bint merge_lines(self, int line, int model) except -1 nogil
    cdef bint fix_if_dearer(self, int column, int rival, double factor) except -1 nogil


cdef void add_term(Extreme* extreme, double value, double bound) noexcept nogil
cdef double without(Extreme extreme, double value, double bound) noexcept nogil
