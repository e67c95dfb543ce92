cimport cython
from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.csc cimport Csc
from cvxpy_qpal.linalg.watch cimport Watch


@cython.final
cdef class Graph:
    cdef readonly int size
    cdef readonly Ints start, neighbour
    cdef Ints hub, hidden

    cdef double hub_work(self, double low, double high) noexcept nogil


@cython.final
cdef class MinimumDegree:
    cdef int size, used, remaining, placed, lowest, stamp, largest, clique, hash_mask
    cdef Ints store, start, length, elements, weight, degree, outside, tail
    cdef Ints head, after, before, key, bucket, next_member, last_member, order

    cdef void load(self, Graph graph, double limit) noexcept nogil
    cdef void delay_links(self) noexcept nogil
    cdef void place_dense(self, Graph graph) noexcept nogil
    cdef int run(self, int widest, Watch watch) except -1 nogil
    cdef void enlist(self, int i, int key) noexcept nogil
    cdef void delist(self, int i) noexcept nogil
    cdef void place(self, int i) noexcept nogil
    cdef int compact(self) except -1
    cdef void form_element(self, int pivot) noexcept nogil
    cdef void take_variables(self, int first, int end) noexcept nogil
    cdef int measure_elements(self, int pivot) noexcept nogil
    cdef void prune(self, int i, int pivot) noexcept nogil
    cdef void merge_twins(self, int pivot) noexcept nogil
    cdef bint is_twin(self, int i, int j) noexcept nogil
    cdef void rescore(self, int pivot) noexcept nogil
    cdef int score(self, int degree, int joined, int weight) noexcept nogil


cdef Graph adjacency(Csc pattern)
cdef Ints minimum_degree(Graph graph, double limit, int widest, Watch watch)
cdef Graph new_graph(Ints start, Ints neighbour)
