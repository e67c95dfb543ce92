"""Symbolic analysis: an order of elimination, the size of its factor, and its supernodes.

Nothing here takes time or memory in proportion to the factor, so a caller may look at the counts
and decide not to factor at all.
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, indices
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.ordering import Graph, adjacency
from cython.cimports.cvxpy_qpal.linalg.partition import Partition
from cython.cimports.cvxpy_qpal.linalg.peeling import peeled_minimum_degree
from cython.cimports.cvxpy_qpal.linalg.trees import (
    column_counts,
    elimination_tree,
    inverse,
    postorder,
)
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.libc.math import sqrt

from cvxpy_qpal.linalg.dissection import nested_dissection

# METIS is tried from this many flops for each node and edge: below, it costs more than it can save.
DISSECTION_FLOPS = cython.declare(cython.double, 1e4)
# A matrix with this share of its entries present is factored as a dense one.
FULL = cython.declare(cython.double, 0.95)
# A node is dense from this degree, in units of the square root of the number of nodes.
DENSE = cython.declare(cython.double, 10.0)
# A wider clique alone has 2^31 entries, so no factor will be made, and most of the time that
# minimum degree takes is still to come.
WIDEST_CLIQUE = cython.declare(cython.int, 65536)
SMALLEST_DENSE = cython.declare(cython.int, 10)  # up to here, thin columns beat a supernode


class Symbolic:
    """The analysis of a pattern.

    Unknown `order[j]` is eliminated at step j; column j of L then has `count[j]` entries below the
    diagonal, the first in row `parent[j]` (-1 if none). `nnz` is the sum of the counts and `flops`
    that of their squares. The costs, in `Watch` operations, and `bytes` are the default back end's.

    The last `hubs` columns are full, and are never thin. With a `border`, only the costs and bytes
    include its block.
    """

    size: int
    nnz: int
    flops: float
    factor_cost: float
    solve_cost: float
    bytes: float
    ordering: str
    pattern: Csc
    order: Ints
    parent: Ints
    count: Ints
    partition: Partition
    hubs: int
    border: object
    layout: object  # kept by `layout_of`, whose module imports this one


def analyse(pattern: Csc, watch: Watch) -> Symbolic:
    """Analyse a symmetric matrix, given its strict lower triangle.

    If the watch halts or the factor is too large to index, the result is valid but its order may
    be poor.
    """
    size = checked_size(pattern)
    if size > SMALLEST_DENSE and pattern.nnz >= FULL * 0.5 * size * (size - 1):
        return completed(full_triangle(size), pattern)
    graph = adjacency(pattern)
    best = best_minimum_degree(graph, watch, True)
    extent = 1.0 * pattern.nnz + size
    halted = watch.spend(20.0 * extent)
    if best.flops > DISSECTION_FLOPS * extent and halted:
        watch.hurried |= watch.halt == Halt.OUT_OF_TIME
    elif best.flops > DISSECTION_FLOPS * extent:
        order = nested_dissection(graph.start, graph.neighbour, DENSE * sqrt(size))
        if order is not None:
            rival = count_fill(graph, order, "metis")
            best = rival if rival.flops < best.flops else best
            watch.spend(1000.0 * extent)
    return completed(best, pattern)


def analyse_quickly(pattern: Csc, watch: Watch) -> Symbolic:
    """`analyse` without nested dissection, which seldom pays on a pattern that is factored once."""
    return completed(best_minimum_degree(adjacency(pattern), watch), pattern)


def full_triangle(size: int) -> Symbolic:
    """The counts of a dense matrix in its own order, which take no look at its entries."""
    result = cython.declare(Symbolic, Symbolic.__new__(Symbolic))
    result.size, result.hubs, result.ordering = size, size, "dense"
    result.order, result.parent, result.count = indices(size), indices(size), indices(size)
    for j in range(size):
        result.order[j], result.parent[j], result.count[j] = j, j + 1, size - 1 - j
    result.parent[size - 1] = -1
    add_totals(result)
    return result


def best_minimum_degree(graph: Graph, watch: Watch, may_give_up: bool = False) -> Symbolic:
    """Order with many nodes set aside, which is quick, and again with fewer if fill is heavy."""
    widest = WIDEST_CLIQUE if may_give_up else graph.size
    root, edges = sqrt(graph.size), 0.5 * graph.start[graph.size]
    mean_degree = 2.0 * edges / max(graph.size, 1)
    limit = min(max(2.0 * root, 3.0 * mean_degree), DENSE * root)
    best = count_fill(graph, peeled_minimum_degree(graph, limit, widest, watch), "amd")
    for attempt in range(2):
        higher = graph.size if attempt else DENSE * root
        work = graph.hub_work(limit, higher) if best.nnz > 1.5 * edges else 0.0
        if work > 0.0 and best.flops > work + 400.0 * (edges + graph.size):
            limit = higher
            rival = count_fill(graph, peeled_minimum_degree(graph, limit, widest, watch), "amd")
            best = rival if rival.flops < best.flops else best
    return best


def analyse_in_order(pattern: Csc, order: Ints, name: str) -> Symbolic:
    """The analysis for an order that the caller has chosen."""
    if not np.array_equal(np.sort(order), np.arange(checked_size(pattern))):
        raise ValueError("the order must list each unknown once")
    return completed(count_fill(adjacency(pattern), order, name), pattern)


def checked_size(pattern: Csc) -> int:
    valid = pattern.nrows == pattern.ncols
    for j in range(pattern.ncols):
        if pattern.start[j] < pattern.start[j + 1] and pattern.row[pattern.start[j]] <= j:
            valid = False
    if not valid:
        raise ValueError("the pattern must be a strict lower triangle")
    return pattern.ncols


def completed(counts: Symbolic, pattern: Csc) -> Symbolic:
    """Add the supernodes and the predicted costs."""
    counts.pattern = pattern
    parts = partition(counts, True)
    counts.partition, counts.bytes = parts, parts.bytes
    counts.factor_cost, counts.solve_cost = parts.factor_cost, parts.solve_cost
    return counts


def count_fill(graph: Graph, order: Ints, ordering: str) -> Symbolic:
    """The tree and the counts of an order, which is rearranged to a postorder of its tree."""
    size = graph.size
    rank = inverse(order)
    tree = elimination_tree(graph, order, rank)
    place = postorder(tree, indices(size))  # the latest child stays last, and so do the hubs
    result = cython.declare(Symbolic, Symbolic.__new__(Symbolic))
    result.size, result.ordering = size, ordering
    result.order, result.parent = indices(size), indices(size)
    for j in range(size):
        result.order[place[j]] = order[j]
        result.parent[place[j]] = place[tree[j]] if tree[j] >= 0 else -1
        rank[order[j]] = place[j]
    result.count = column_counts(graph, result.order, rank, result.parent)
    add_totals(result)
    return result


def add_totals(symbolic: Symbolic) -> None:
    for j in range(symbolic.size):
        symbolic.nnz += symbolic.count[j]
        symbolic.flops += 1.0 * symbolic.count[j] * symbolic.count[j]


def partition(symbolic: Symbolic, blocked: bool) -> Partition:
    """The final order of the columns; unless `blocked`, every supernode is a single column."""
    result = cython.declare(Partition, Partition.__new__(Partition))
    result.arrange(symbolic.order, symbolic.parent, symbolic.count, symbolic.hubs)
    result.edge = indices(symbolic.size - result.thin + 1)
    result.group(blocked)
    result.predict(symbolic.pattern.nnz)
    return result
