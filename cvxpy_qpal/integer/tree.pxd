cimport cython


cdef struct Decision:
    int parent, side, users
    double bound

cdef struct Node:
    double bound
    int last, depth


@cython.final
cdef class Tree:
    cdef Decision* decisions
    cdef Node* heap
    cdef int used, room, vacant, heap_room
    cdef readonly int count

    cdef int decide(self, int parent, int side, double bound) except -2 nogil
    cdef void share(self, int last) noexcept nogil
    cdef void forget(self, int last) noexcept nogil
    cdef int push(self, Node node) except -1 nogil
    cdef Node pop(self) noexcept nogil
    cdef double lowest(self) noexcept nogil
    cpdef double bytes(self) noexcept nogil


cdef bint comes_first(Node a, Node b) noexcept nogil
