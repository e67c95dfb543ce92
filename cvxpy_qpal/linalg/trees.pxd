from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.ordering cimport Graph


cdef Ints inverse(Ints order)
cdef Ints elimination_tree(Graph graph, Ints order, Ints rank)
cdef Ints postorder(Ints parent, Ints priority)
cdef Ints column_counts(Graph graph, Ints order, Ints rank, Ints parent)
