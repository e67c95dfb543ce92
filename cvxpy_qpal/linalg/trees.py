"""The elimination tree of an order, its postorder, and the counts of its factor's columns."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, indices
from cython.cimports.cvxpy_qpal.linalg.ordering import Graph


def inverse(order: Ints) -> Ints:
    rank = indices(order.shape[0])
    for j in range(order.shape[0]):
        rank[order[j]] = j
    return rank


def elimination_tree(graph: Graph, order: Ints, rank: Ints) -> Ints:
    """Each column's parent, by Liu's algorithm with path compression."""
    parent, ancestor = indices(graph.size), indices(graph.size)
    with cython.nogil:
        for k in range(graph.size):
            parent[k], ancestor[k] = -1, k
            for p in range(graph.start[order[k]], graph.start[order[k] + 1]):
                j = rank[graph.neighbour[p]]
                while j < k:
                    above = ancestor[j]
                    ancestor[j] = k
                    if above == j:
                        parent[j] = k
                        break
                    j = above
    return parent


def postorder(parent: Ints, priority: Ints) -> Ints:
    """Each node's place in a postorder where the child of highest priority comes last."""
    size = parent.shape[0]
    place, below, favourite = indices(size), indices(size + 1), indices(size + 1)
    free = indices(size + 1)  # these three are shifted by one, to give the roots a parent
    for j in range(size):
        up = parent[j] + 1
        below[j + 1] += 1
        below[up] += below[j + 1]
        if favourite[up] == 0 or priority[j] >= priority[favourite[up] - 1]:
            favourite[up] = j + 1
    free[0] = size - below[favourite[0]]
    for j in range(size - 1, -1, -1):
        up = parent[j] + 1
        if favourite[up] == j + 1:
            place[j] = (place[up - 1] if up else size) - 1
        else:
            place[j] = free[up] - 1
            free[up] -= below[j + 1]
        free[j + 1] = place[j] - below[favourite[j + 1]]
    return place


def column_counts(graph: Graph, order: Ints, rank: Ints, parent: Ints) -> Ints:
    """The entries below the diagonal in each column, for a postordered tree.

    Row i of L is a subtree. As in Gilbert, Ng and Peyton (1994), it adds one at each of its leaves
    and takes one off where two leaves' paths meet and at i; sums over subtrees give the counts.
    """
    size = graph.size
    count, oldest, root, latest = indices(size), indices(size), indices(size), indices(size)
    with cython.nogil:
        for j in range(size):
            oldest[j], root[j], latest[j] = j, j, -1
        for j in range(size):
            for p in range(graph.start[order[j]], graph.start[order[j] + 1]):
                i = rank[graph.neighbour[p]]
                if i > j:
                    meeting = latest[i]
                    latest[i] = j
                    if meeting < 0:
                        count[j] += 1
                        count[i] -= 1
                    elif meeting < oldest[j]:
                        while root[meeting] != meeting:
                            root[meeting] = root[root[meeting]]
                            meeting = root[meeting]
                        count[j] += 1
                        count[meeting] -= 1
            up = parent[j]
            if up >= 0:
                root[j] = up
                oldest[up] = min(oldest[up], oldest[j])
                count[up] += count[j]
    return count
