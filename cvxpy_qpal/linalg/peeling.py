"""A short cut to the minimum degree order, where most nodes hang on a few long rows.

Minimum degree would take those nodes first in any case, but would scan the long rows for each.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, index_scratch, indices
from cython.cimports.cvxpy_qpal.linalg.ordering import Graph, minimum_degree, new_graph
from cython.cimports.cvxpy_qpal.linalg.watch import Watch

# A leaf has at most this degree, and each of its neighbours has this many times its degree.
LEAF = cython.declare(cython.int, 6)
CONTRAST = cython.declare(cython.int, 4)
PAYS = cython.declare(cython.double, 8.0)  # entries not scanned, for each one of the graph


def peeled_minimum_degree(graph: Graph, limit: float, widest: int, watch: Watch) -> Ints:
    """`minimum_degree`, with the leaves put first and left out of it if that saves time."""
    order, place = index_scratch(graph.size), index_scratch(graph.size)
    leaves, kept, saved, room = 0, 0, 0.0, graph.start[graph.size] + 0.0
    for i in range(graph.size):
        scans, degree = leaf_scans(graph, i, limit), graph.start[i + 1] - graph.start[i]
        if scans:
            order[leaves], place[i], leaves = i, -1, leaves + 1
            saved, room = saved + scans, room + degree * (degree - 3.0)
        else:
            place[i], kept = kept, kept + 1
    if saved < PAYS * graph.start[graph.size] or room > 5e8 or kept == graph.size:
        return minimum_degree(graph, limit, widest, watch)
    rest, node = index_scratch(cython.cast(cython.long, room) + 1), index_scratch(kept)
    for i in range(graph.size):
        if place[i] >= 0:
            node[place[i]] = i
    inner = minimum_degree(without_leaves(graph, place, node, rest), limit, widest, watch)
    for k in range(kept):
        order[leaves + k] = node[inner[k]]
    return order


def leaf_scans(graph: Graph, i: int, limit: float) -> int:
    """The entries that eliminating a leaf would scan, plus one; 0 for another node."""
    degree, total = graph.start[i + 1] - graph.start[i], 1
    if degree > LEAF:
        return 0
    for p in range(graph.start[i], graph.start[i + 1]):
        other = graph.start[graph.neighbour[p] + 1] - graph.start[graph.neighbour[p]]
        if other < CONTRAST * degree or other <= LEAF:
            return 0
        total += other if other <= limit else 0
    return total


def without_leaves(graph: Graph, place: Ints, node: Ints, neighbour: Ints) -> Graph:
    """The graph that eliminating the leaves gives. Its node k is `node[k]`, whose `place` is k."""
    size, count = node.shape[0], 0
    start, seen = indices(size + 1), indices(size)
    with cython.nogil:
        for k in range(size):
            seen[k] = k + 1
            for p in range(graph.start[node[k]], graph.start[node[k] + 1]):
                j = graph.neighbour[p]
                first = p if place[j] >= 0 else graph.start[j]
                for q in range(first, p + 1 if place[j] >= 0 else graph.start[j + 1]):
                    other = place[graph.neighbour[q]]
                    if seen[other] != k + 1:
                        seen[other], neighbour[count], count = k + 1, other, count + 1
            start[k + 1] = count
    return new_graph(start, neighbour)
