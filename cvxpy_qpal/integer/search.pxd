cimport cython
from cvxpy_qpal.integer.branching cimport Branching
from cvxpy_qpal.integer.domain cimport Domain
from cvxpy_qpal.integer.relaxation cimport Relaxation
from cvxpy_qpal.integer.tree cimport Node, Tree
from cvxpy_qpal.linalg.arrays cimport Vec
from cvxpy_qpal.linalg.watch cimport Watch


cdef struct Child:
    Node node
    Py_ssize_t changes
    double distance


@cython.final
cdef class Search:
    cdef object referee
    cdef readonly Relaxation relaxation
    cdef readonly Tree tree
    cdef Domain domain
    cdef Branching branching
    cdef Watch watch
    cdef Vec point
    cdef Child* stack
    cdef Node node
    cdef int height, room, favoured, retries
    cdef Py_ssize_t root_changes
    cdef bint is_exact, follows, may_dive
    cdef double cutoff, floor, began
    cdef readonly double probing, diving
    cdef readonly long long nodes, fixings
    cdef readonly int deepest
    cdef long long improved_at, visit_end

    cdef int descend(self) except -1 nogil
    cdef int take_next(self) except -1 nogil
    cdef int flush(self) except -1 nogil
    cdef int process(self, double distance) except -1 nogil
    cdef int evaluate(self) except -1 nogil
    cdef int solve_exactly(self) except -1 nogil
    cdef bint is_open(self) noexcept nogil
    cdef int offer(self, double estimate) except -1 nogil
    cdef int read_referee(self) except -1
    cdef int fix_by_cost(self) except -1 nogil
    cdef int impose(self, int side, double bound) except -1 nogil
    cdef int choose(self) except -3 nogil
    cdef int without_candidates(self) except -3 nogil
    cdef int best_candidate(self) except -3 nogil
    cdef bint may_probe(self) noexcept nogil
    cdef int exclude(self, int side, double bound) except -3 nogil
    cdef double probe(self, int side) except? -1 nogil
    cdef int branch(self, int j) except -1 nogil
    cdef int dive(self) except -1 nogil
    cdef int try_side(self, int side) except -1 nogil
