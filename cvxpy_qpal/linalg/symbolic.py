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
from cython.cimports.cvxpy_qpal.linalg.peeling import peeled_minimum_degree
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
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
LONGEST_THIN = cython.declare(cython.int, 24)
SMALLEST_DENSE = cython.declare(cython.int, 10)  # up to here, thin columns beat a supernode
WIDEST_BLOCK = cython.declare(cython.int, 128)
# A supernode may store this many zeros, and this share of its entries.
FREE_ZEROS = cython.declare(cython.double, 48.0)
ZERO_SHARE = cython.declare(cython.double, 0.1)
# Thin columns are reordered within windows of this many, which keeps their data in the cache.
WINDOW = cython.declare(cython.int, 2048)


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
    if not watch.spend(20.0 * extent) and best.flops > DISSECTION_FLOPS * extent:
        order = nested_dissection(graph.start, graph.neighbour, DENSE * sqrt(size))
        if order is not None:
            rival = count_fill(graph, order, "metis")
            best = rival if rival.flops < best.flops else best
            watch.spend(1000.0 * extent)
    return completed(best, pattern)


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


class Partition:
    """The columns in their final order: `thin` short ones, then `blocks` supernodes.

    Supernode s has the columns from `edge[s]` up to `edge[s + 1]`. The factor stores `entries`
    values and `rows` row indices, and eliminating the thin columns takes `products` products.
    """

    thin: int
    blocks: int
    entries: int
    rows: int
    products: int
    edge: Ints
    factor_cost: float
    solve_cost: float
    bytes: float

    def arrange(self, symbolic: Symbolic) -> None:
        """Choose among the orders that have the same fill.

        Thin columns go by level in the tree and then by length, so that neighbours are independent
        and their loops are predictable. The others go in a postorder that keeps chains together.
        """
        size = symbolic.size
        level = thin_levels(symbolic)
        old, spare = indices(size), indices(size)
        for j in range(size):
            if level[j] >= 0:
                old[self.thin] = j
                self.thin += 1
        tally = indices(max(min(WINDOW, self.thin), LONGEST_THIN) + 2)
        for window in range((self.thin + WINDOW - 1) // WINDOW):
            first, end = window * WINDOW, min((window + 1) * WINDOW, self.thin)
            sort_by(old, spare, first, end, symbolic.count, tally)
            sort_by(spare, old, first, end, level, tally)
        if self.thin < size:
            spare = inverse(postorder(symbolic.parent, symbolic.count))
            place = self.thin
            for k in range(size):
                if level[spare[k]] < 0:
                    old[place] = spare[k]
                    place += 1
        new = inverse(old)
        self.order, self.parent, self.count = old, level, spare
        for k in range(size):
            j = old[k]
            self.order[k], self.count[k] = symbolic.order[j], symbolic.count[j]
            self.parent[k] = new[symbolic.parent[j]] if symbolic.parent[j] >= 0 else -1

    def group(self, widest: int) -> None:
        """Join each run of columns with one pattern to the run before, if few zeros are stored."""
        size = self.order.shape[0]
        self.edge[0] = first = self.thin
        zeros = 0.0
        while first < size:
            end = first + 1
            while (
                end < size and self.parent[end - 1] == end
                and self.count[end - 1] == self.count[end] + 1
            ):  # fmt: skip
                end += 1
            begin = self.edge[self.blocks]
            if first > begin:
                zeros += 1.0 * (first - begin) * (self.count[first] + 1 - self.count[first - 1])
                stored = (end - begin) * (self.count[end - 1] + 0.5 * (end - begin))
                if (
                    not self.joinable(first - 1, end - 1)
                    or zeros > FREE_ZEROS + ZERO_SHARE * stored
                ):
                    self.add_block(first)
                    zeros = 0.0
            while end - self.edge[self.blocks] > widest:
                self.add_block(self.edge[self.blocks] + widest)
                zeros = 0.0
            first = end
        if size > self.thin:
            self.add_block(size)

    def joinable(self, j: int, last: int) -> bool:
        """Whether the pattern of the run from j + 1 to `last` is known to cover that of column j.

        It does if j is the run's child, or if both have all the rows of a common parent, as the
        rows of a dense constraint matrix do.
        """
        up = self.parent[j]
        if up == j + 1:
            return True
        return up >= 0 and up == self.parent[last] and self.count[last] == self.count[up] + 1

    def add_block(self, end: int) -> None:
        """Close a supernode before column `end`, padding its columns to one pattern."""
        for j in range(self.edge[self.blocks], end - 1):
            self.count[j] = self.count[end - 1] + end - 1 - j
        self.blocks += 1
        self.edge[self.blocks] = end

    def predict(self, nnz: int) -> None:
        size = self.order.shape[0]
        for j in range(self.thin):
            self.rows += self.count[j] + 1
            self.products += self.count[j] * (self.count[j] + 1) // 2
        self.entries = self.rows
        self.factor_cost = 1.0 * nnz + 6.0 * size + 2.0 * self.rows + self.products
        self.solve_cost = 2.0 * size + 1.5 * self.rows
        for s in range(self.blocks):
            width = cython.cast(cython.longlong, self.edge[s + 1] - self.edge[s])
            height = self.count[self.edge[s]] + 1
            self.rows += height
            self.entries += width * height
            below, area = 1.0 * (height - width), width * (height - 0.5 * width)
            products = 0.5 * width * (below * height + width * width / 3.0)
            self.factor_cost += 100.0 + 3.0 * area + 0.4 * below * below + 0.08 * products
            self.solve_cost += 20.0 + 1.5 * height + 0.7 * area
        self.bytes = 8.0 * self.entries + 4.0 * (self.rows + self.products + nnz) + 64.0 * size


def partition(symbolic: Symbolic, blocked: bool) -> Partition:
    """The final order of the columns; unless `blocked`, every supernode is a single column."""
    result = cython.declare(Partition, Partition.__new__(Partition))
    result.arrange(symbolic)
    result.edge = indices(symbolic.size - result.thin + 1)
    result.group(WIDEST_BLOCK if blocked else 1)
    result.predict(symbolic.pattern.nnz)
    return result


def thin_levels(symbolic: Symbolic) -> Ints:
    """The height of each thin column above the leaves of its window, and -1 for the others.

    A column is thin if it and all its descendants are short.
    """
    level, window = indices(symbolic.size), indices(symbolic.size)
    thin = 0
    for j in range(symbolic.size):
        up = symbolic.parent[j]
        if level[j] < 0 or symbolic.count[j] > LONGEST_THIN or j + symbolic.hubs >= symbolic.size:
            level[j] = -1
            if up >= 0:
                level[up] = -1
            continue
        current = thin // WINDOW
        thin += 1
        if window[j] != current:
            level[j] = 0
        if up >= 0 and level[up] >= 0:
            level[up] = max(level[up] if window[up] == current else 0, level[j] + 1)
            window[up] = current
    return level


def sort_by(source: Ints, target: Ints, first: int, end: int, key: Ints, tally: Ints) -> None:
    """A stable counting sort of source[first:end] into target; tally is zero before and after."""
    largest = 0
    for k in range(first, end):
        tally[key[source[k]] + 1] += 1
        largest = max(largest, key[source[k]])
    tally[0] = first
    for k in range(largest):
        tally[k + 1] += tally[k]
    for k in range(first, end):
        j = source[k]
        target[tally[key[j]]] = j
        tally[key[j]] += 1
    for k in range(largest + 2):
        tally[k] = 0
