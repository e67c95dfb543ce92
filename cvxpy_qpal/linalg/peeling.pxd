from cvxpy_qpal.linalg.arrays cimport Ints
from cvxpy_qpal.linalg.ordering cimport Graph
from cvxpy_qpal.linalg.watch cimport Watch


cdef Ints peeled_minimum_degree(Graph graph, double limit, int widest, Watch watch)
cdef long long leaf_scans(Graph graph, int i, double limit) noexcept nogil
cdef Graph without_leaves(Graph graph, Ints place, Ints node, Ints neighbour)
