"""The approximate minimum degree ordering.

After Amestoy, Davis and Duff, "An approximate minimum degree ordering algorithm" (1996). Nodes of
very high degree are ordered last without being looked at, since each would be scanned at nearly
every step.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, index_scratch, indices
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.libc.limits import INT_MAX
from cython.cimports.libc.math import sqrt

LARGE_GRAPH = cython.declare(cython.int, 10000)


class Graph:
    """Node i is joined to neighbour[p], for start[i] <= p < start[i + 1].

    The graph of a `Border` names each `hub`, and counts each node's `hidden` edges to them.
    """

    size: int
    start: Ints
    neighbour: Ints
    hub: Ints
    hidden: Ints

    def hub_work(self, low: float, high: float) -> float:
        """Roughly what it costs to order, rather than set aside, nodes of degree in (low, high]."""
        work = 0.0
        for i in range(self.size):
            degree = self.start[i + 1] - self.start[i]
            if low < degree <= high:
                work += 1.0 * degree * degree
        return work


def adjacency(pattern: Csc) -> Graph:
    """The graph of the symmetric matrix with this strict lower triangle."""
    size = pattern.ncols
    if 3.0 * pattern.nnz + 2.0 * size >= INT_MAX:
        raise MemoryError(f"{pattern.nnz} matrix entries are too many for 32-bit indices")
    start, neighbour, cursor = indices(size + 1), index_scratch(2 * pattern.nnz), indices(size)
    with cython.nogil:
        for p in range(pattern.nnz):
            cursor[pattern.row[p]] += 1
        for j in range(size):
            start[j + 1] = start[j] + cursor[j] + pattern.start[j + 1] - pattern.start[j]
            cursor[j] = start[j]
        for j in range(size):
            place = cursor[j]
            for p in range(pattern.start[j], pattern.start[j + 1]):
                i = pattern.row[p]
                neighbour[place] = i
                place += 1
                neighbour[cursor[i]] = j
                cursor[i] += 1
    return new_graph(start, neighbour)


def new_graph(start: Ints, neighbour: Ints) -> Graph:
    graph = cython.declare(Graph, Graph.__new__(Graph))
    graph.size, graph.start, graph.neighbour = start.shape[0] - 1, start, neighbour
    graph.hub = graph.hidden = indices(0)
    return graph


class MinimumDegree:
    """Elimination on the quotient graph, in which a pivot becomes an element: a clique.

    Node i has a list of `length[i]` nodes at `store[start[i]]`. A variable lists its `elements[i]`
    elements and then its variables; an element lists its variables. Variables with equal lists are
    merged: `weight` counts the members, is zero for a node that is no longer a variable, and is
    negated while the variable is in the pivot's element. `outside[e]` is zero for an absorbed
    element, and otherwise `stamp` plus the weight of e outside the pivot's element.

    A variable is taken to have `tail[i]` neighbours among the nodes that are set aside.
    """

    size: int
    used: int
    remaining: int
    placed: int
    lowest: int
    stamp: int
    largest: int
    clique: int
    hash_mask: int

    def __init__(self, graph: Graph) -> None:
        source = cython.cast(Graph, graph)
        size = self.size = source.size
        self.store = index_scratch(source.start[size] + source.start[size] // 2 + 2 * size)
        self.start, self.length, self.elements = indices(size), indices(size), indices(size)
        self.weight, self.degree, self.outside = indices(size), indices(size), indices(size)
        self.head, self.after, self.before = indices(size + 1), indices(size), indices(size + 1)
        self.key, self.bucket, self.order = indices(size), indices(size), indices(size)
        self.next_member, self.last_member = indices(size), indices(size)
        self.tail = indices(size)
        self.stamp, self.hash_mask = 2, 0
        while 2 * self.hash_mask + 1 < size:
            self.hash_mask = 2 * self.hash_mask + 1

    def load(self, graph: Graph, limit: float) -> None:
        """Copy the graph without its dense nodes: those of degree above the limit."""
        for i in range(self.size):
            self.weight[i] = graph.start[i + 1] - graph.start[i] <= limit
            if graph.hub.shape[0]:
                self.weight[i], self.tail[i] = graph.hub[i] < 0, graph.hidden[i]
            self.remaining += self.weight[i]
            self.head[i] = self.bucket[i] = self.next_member[i] = -1
            self.last_member[i] = i
            self.outside[i] = 1
        if self.remaining < self.size:
            self.place_dense(graph)
        used = 0
        for i in range(self.size):
            if self.weight[i]:
                self.start[i] = used
                for p in range(graph.start[i], graph.start[i + 1]):
                    self.store[used] = graph.neighbour[p]
                    used += self.weight[graph.neighbour[p]]
                self.length[i] = self.degree[i] = used - self.start[i]
                self.tail[i] += graph.start[i + 1] - graph.start[i] - self.degree[i]
        self.used = used
        if self.remaining < self.size:
            self.delay_links()
        for i in range(self.size):
            if self.degree[i]:
                self.enlist(i, self.degree[i] + self.tail[i])
            elif self.weight[i]:
                self.place(i)

    def delay_links(self) -> None:
        """Give a node the tail of two neighbours that have no other, so that one goes before it.

        Such is the t of -t <= a'x <= t. Its own pivot is tiny, and would swamp those of both rows.
        """
        for i in range(self.size):
            longest = 0
            for p in range(self.start[i], self.start[i] + self.length[i]):
                tail = self.tail[self.store[p]] if self.length[self.store[p]] == 1 else 0
                self.tail[i], longest = max(min(tail, longest), self.tail[i]), max(tail, longest)

    def place_dense(self, graph: Graph) -> None:
        """End the order with the dense nodes, by rising degree."""
        for i in range(self.size):
            if not self.weight[i]:
                self.enlist(i, graph.start[i + 1] - graph.start[i])
        place = self.size
        for degree in range(self.size - 1, -1, -1):
            while self.head[degree] >= 0:
                place -= 1
                self.order[place] = self.head[degree]
                self.delist(self.head[degree])

    def run(self, widest: int, watch: Watch) -> int:
        """Eliminate every variable: as they stand once the watch halts or a clique is too wide."""
        halted = cython.declare(cython.int, 0)
        while self.remaining:
            while self.head[self.lowest] < 0:
                self.lowest += 1
            pivot = self.head[self.lowest]
            self.delist(pivot)
            self.place(pivot)
            if halted:
                watch.hurried |= watch.halt == Halt.OUT_OF_TIME
                continue
            if self.used + self.remaining > self.store.shape[0]:
                with cython.gil:
                    self.compact()
            self.form_element(pivot)
            scanned = self.measure_elements(pivot)
            for p in range(self.start[pivot], self.used):
                self.prune(self.store[p], pivot)
            self.merge_twins(pivot)
            self.rescore(pivot)
            halted = watch.spend(40.0 + 4.0 * scanned) or self.clique > widest
        return 0

    def enlist(self, i: int, key: int) -> None:
        """Make i the first candidate of its key. before[-1] is kept at before[0], and so on."""
        first = self.head[key]
        self.after[i], self.before[i + 1], self.key[i] = first, -1, key
        self.before[first + 1] = i
        self.head[key] = i
        self.lowest = min(self.lowest, key)

    def delist(self, i: int) -> None:
        previous, following = self.before[i + 1], self.after[i]
        self.before[following + 1] = previous
        if previous >= 0:
            self.after[previous] = following
        else:
            self.head[self.key[i]] = following

    def place(self, i: int) -> None:
        """Append the members of variable i to the order."""
        self.weight[i] = 0
        while i >= 0:
            self.order[self.placed] = i
            self.placed += 1
            self.remaining -= 1
            i = self.next_member[i]

    def compact(self) -> int:
        """Drop dead lists. The live ones never take more room than the graph did."""
        fresh = indices(self.store.shape[0])
        self.used = 0
        for i in range(self.size):
            first = self.start[i]
            self.start[i] = self.used
            for p in range(first, first + self.length[i]):
                fresh[self.used] = self.store[p]
                self.used += 1
        self.store = fresh
        return 0

    def form_element(self, pivot: int) -> None:
        """List the pivot's variables at the end of the store, absorbing its elements."""
        first, begin = self.start[pivot], self.used
        self.clique = 0
        for p in range(first, first + self.elements[pivot]):
            e = self.store[p]
            self.take_variables(self.start[e], self.start[e] + self.length[e])
            self.outside[e] = self.length[e] = 0
        self.take_variables(first + self.elements[pivot], first + self.length[pivot])
        self.start[pivot] = begin

    def take_variables(self, first: int, end: int) -> None:
        for p in range(first, end):
            i = self.store[p]
            weight = self.weight[i]
            if weight > 0:
                self.clique += weight
                self.weight[i] = -weight
                self.store[self.used] = i
                self.used += 1
                self.delist(i)

    def measure_elements(self, pivot: int) -> int:
        """Set `outside` for the elements that meet the pivot's; return the entries to scan."""
        if self.stamp > INT_MAX - 3 * cython.cast(cython.longlong, self.size):
            for i in range(self.size):
                self.outside[i] = self.outside[i] != 0
            self.stamp = 2
        stamp, scanned = self.stamp, 0
        for p in range(self.start[pivot], self.used):
            i = self.store[p]
            weight, first = self.weight[i], self.start[i]
            scanned += 8 + self.length[i]
            for q in range(first, first + self.elements[i]):
                e = self.store[q]
                seen = self.outside[e]
                fresh = self.degree[e] + stamp
                value = (seen if seen >= stamp else fresh) + weight
                self.outside[e] = value if seen else 0
        return scanned

    def prune(self, i: int, pivot: int) -> None:
        """Drop from i's list what the pivot's element covers, bound its degree, and hash it."""
        first, stamp = cython.cast(cython.long, self.start[i]), self.stamp
        middle, end = first + self.elements[i], first + self.length[i]
        kept, degree, checksum = first, 0, 0
        for p in range(first, middle):
            e = self.store[p]
            beyond = self.outside[e] - stamp
            if beyond > 0:
                degree += beyond
                checksum += e
                self.store[kept] = e
                kept += 1
            else:
                self.outside[e] = self.length[e] = 0
        variables = kept
        for p in range(middle, end):
            j = self.store[p]
            weight = self.weight[j]
            alive = cython.cast(cython.int, weight > 0)
            self.store[kept] = j
            kept += alive
            degree += weight * alive
            checksum += j * alive
        self.tail[i] = max(self.tail[i], self.tail[pivot])
        if kept == first and self.tail[i] == self.tail[pivot]:  # eliminating i now adds no fill
            self.clique += self.weight[i]
            self.length[i] = 0
            self.place(i)
            return
        self.degree[i] = min(self.degree[i], degree)
        self.store[kept] = self.store[variables]
        self.store[variables] = self.store[first]
        self.store[first] = pivot
        self.elements[i], self.length[i] = variables - first + 1, kept - first + 1
        key = checksum & self.hash_mask
        self.key[i], self.after[i] = key, self.bucket[key]
        self.bucket[key] = i

    def merge_twins(self, pivot: int) -> None:
        """Merge the variables of the pivot's element that have equal lists."""
        self.largest = max(self.largest, self.clique)
        self.stamp += self.largest + 1
        for p in range(self.start[pivot], self.used):
            if not self.weight[self.store[p]]:
                continue
            key = self.key[self.store[p]]
            i = self.bucket[key]
            self.bucket[key] = -1
            while i >= 0 and self.after[i] >= 0:
                for q in range(self.start[i] + 1, self.start[i] + self.length[i]):
                    self.outside[self.store[q]] = self.stamp
                previous, j = i, self.after[i]
                while j >= 0:
                    if self.is_twin(i, j):
                        self.weight[i] += self.weight[j]
                        self.weight[j] = self.length[j] = 0
                        self.next_member[self.last_member[i]] = j
                        self.last_member[i] = self.last_member[j]
                        self.after[previous] = self.after[j]
                    else:
                        previous = j
                    j = self.after[j]
                self.stamp += 1
                i = self.after[i]

    def is_twin(self, i: int, j: int) -> bool:
        """Whether j has the list of i, which is stamped."""
        if self.length[i] != self.length[j] or self.elements[i] != self.elements[j]:
            return False
        if self.tail[i] != self.tail[j]:
            return False
        for q in range(self.start[j] + 1, self.start[j] + self.length[j]):
            if self.outside[self.store[q]] != self.stamp:
                return False
        return True

    def rescore(self, pivot: int) -> None:
        """Make the surviving variables of the pivot's element candidates again."""
        kept = self.start[pivot]
        for p in range(self.start[pivot], self.used):
            i = self.store[p]
            weight = -self.weight[i]
            if weight > 0:
                self.weight[i] = weight
                self.degree[i] = min(self.degree[i] + self.clique, self.remaining) - weight
                degree, joined = self.degree[i], self.clique - weight
                self.enlist(i, self.score(degree + self.tail[i], joined + self.tail[pivot], weight))
                self.store[kept] = i
                kept += 1
        self.used = kept
        self.length[pivot], self.degree[pivot] = kept - self.start[pivot], self.clique

    def score(self, degree: int, joined: int, weight: int) -> int:
        """The key of a variable, of whose neighbours `joined` are known to form a clique.

        Large graphs use the mean fill of Rothberg and Eisenstat (1998), on the scale of a degree.
        It saves about a fifth of their flops, and nothing on small graphs.
        """
        if self.size < LARGE_GRAPH:
            return degree
        fill = degree * (degree - 1.0) - joined * (joined - 1.0)
        return cython.cast(cython.int, sqrt(max(fill, 0.0) / weight) + 0.99)


def minimum_degree(graph: Graph, limit: float, widest: int, watch: Watch) -> Ints:
    """The nodes in the order of elimination; those of degree above the limit come last.

    The order is poor if it forms a clique of more than `widest` nodes.
    """
    state = MinimumDegree(graph)
    with cython.nogil:
        state.load(graph, limit)
        state.run(widest, watch)
    return state.order
