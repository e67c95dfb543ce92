cimport cython
from cvxpy_qpal.core.problem cimport Problem
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.presolve.graph cimport Graph


cdef enum Kind:
    FREE_ROW, EMPTY_ROW, FORCING_ROW, MERGED_ROW, ADDED_ROW, YIELDING_ROW
    FIXED_COLUMN, EMPTY_COLUMN, SLACK_COLUMN, ALIAS_COLUMN, MERGED_COLUMN, EASING_COLUMN


cdef struct Range:
    double lower, upper


cdef struct Term:
    int line, entry
    double value


cdef struct Step:
    Kind kind
    int line, partner, entry, first, end
    bint gives_lower, gives_upper
    double pivot, cost
    Range own, shared


@cython.final
cdef class Tape:
    cdef Problem problem
    cdef Vec lower, upper, cost, absorbed
    cdef Step* steps
    cdef Term* terms
    cdef int length, step_room, term_count, term_room, conflict
    cdef double rounding

    cdef void rewind(self) noexcept nogil
    cdef Step* append(self, Kind kind, int line, int partner, double pivot, int entry) except NULL nogil
    cdef int copy_terms(self, Graph graph, int line, int left_out) except -1 nogil
    cdef bint replay(self, bint matrices_changed) noexcept nogil
    cdef void read_matrices(self) noexcept nogil
    cdef bint apply(self, Step* step) noexcept nogil
    cdef void note_conflict(self, Step* step, double excess, double size) noexcept nogil
    cdef void shift(self, int row, double change, double size) noexcept nogil
    cdef bint merge_row(self, Step* step) noexcept nogil
    cdef bint settle_column(self, Step* step) noexcept nogil
    cdef bint ease_cone(self, Step* step) noexcept nogil
    cdef bint absorb_slack(self, Step* step) noexcept nogil
    cdef void widen(self, int line, Range extra) noexcept nogil
    cdef double dot_terms(self, Step* step, Vec values) noexcept nogil
    cdef void undo_primal(self, Vec x, double unit) noexcept nogil
    cdef void undo_dual(self, Vec w, Vec gradient, double unit, int length) noexcept nogil
    cdef void undo_forcing(self, Step* step, Vec w) noexcept nogil
    cdef void fold_gradient(self, Vec gradient) noexcept nogil
    cdef void redo(self, Vec x, Vec w) noexcept nogil
    cdef void explain_conflict(self, Vec w, Vec scratch) noexcept nogil


cdef Range span(double lower, double upper) noexcept nogil
cdef Range times(Range bounds, double factor) noexcept nogil
cdef Range solutions(Range bounds, double rest, double factor) noexcept nogil
cdef Range in_unit(Range bounds, double unit) noexcept nogil
cdef double clip(double value, Range bounds) noexcept nogil
