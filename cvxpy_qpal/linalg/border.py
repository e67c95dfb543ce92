"""Finds the dense block that a data matrix puts into a KKT matrix, and analyses the rest.

In a fit or a scenario model, a few unknowns, the *hubs*, are each coupled to a great many others.
The hubs are eliminated last. The entries between them and the unknowns that see many of them are
kept apart as a dense array, which no ordering looks at and no factorisation scatters. See `Tails`.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, fill, index_scratch, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, wrap_csc
from cython.cimports.cvxpy_qpal.linalg.ordering import adjacency, minimum_degree
from cython.cimports.cvxpy_qpal.linalg.symbolic import Symbolic, completed, count_fill
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY, sqrt

FEW = cython.declare(cython.int, 5)  # entries in the hubs, which an unknown keeps as sparse ones
LEAST_ENTRIES = cython.declare(cython.int, 2000)  # of a block that repays the search for it
LEAST_SHARE = cython.declare(cython.double, 0.3)  # of the matrix's entries
LEAST_DENSITY = cython.declare(cython.double, 0.06)  # before fill, which may complete a block


class Border:
    """Splits `whole` into a block and the pattern `rest`, in which the `width` hubs are a clique.

    Unknown k is hub number `hub[k]`, or that is -1. It has `reach[k]` entries in the block. Entry p
    of the rest is entry `origin[p]` of the whole, or a zero if that is -1.

    The `height` columns of L that have a dense tail are those of the block, and all that these
    update. Column j of L has tail number `slot[j]`, or that is -1. The columns that update another
    with a tail have `links` entries.
    """

    def __init__(self, whole: Csc, hub: Ints, width: int) -> None:
        self.whole, self.hub, self.width = whole, hub, width
        self.reach = indices(self.whole.ncols)
        self.height = self.entries = self.links = 0
        with cython.nogil:
            self.count_reach()

    def count_reach(self) -> None:
        for j in range(self.whole.ncols):
            first, end, hubs = self.whole.start[j], self.whole.start[j + 1], 0
            if self.hub[j] >= 0:
                for p in range(first, end):
                    self.reach[self.whole.row[p]] += 1
            else:
                for p in range(first, end):
                    hubs += 1 if self.hub[self.whole.row[p]] >= 0 else 0
                self.reach[j] += hubs
        for k in range(self.whole.ncols):
            if self.hub[k] >= 0 or self.reach[k] <= FEW:
                self.reach[k] = 0
            self.entries += self.reach[k]
            self.height += 1 if self.reach[k] else 0

    def is_promising(self) -> bool:
        least = max(LEAST_SHARE * self.whole.nnz, LEAST_DENSITY * self.height * self.width)
        return self.entries >= max(least, LEAST_ENTRIES)

    def split(self) -> int:
        size, hubs = self.whole.ncols, indices(self.width + 1)
        for k in range(size):
            if self.hub[k] >= 0:
                hubs[self.hub[k]] = k
        hubs[self.width] = size
        most = self.whole.nnz - self.entries + self.width * (self.width - 1) // 2
        start, row, self.origin = indices(size + 1), index_scratch(most), index_scratch(most)
        with cython.nogil:
            for j in range(size):
                start[j + 1] = self.add_column(j, hubs, row, start[j])
        self.rest = wrap_csc(size, size, start, row, vector(start[size]))
        return 0

    def add_column(self, j: int, hubs: Ints, row: Ints, place: int) -> int:
        """List a column of the rest from this place on, and return where it ends."""
        is_hub = cython.declare(cython.bint, self.hub[j] >= 0)
        in_block = cython.declare(cython.bint, self.reach[j] > 0)
        owed = self.hub[j] + 1 if is_hub else self.width  # the next hub that the clique needs
        for p in range(self.whole.start[j], self.whole.start[j + 1]):
            i = self.whole.row[p]
            if (is_hub and self.reach[i] > 0) or (in_block and self.hub[i] >= 0):
                continue
            while hubs[owed] <= i:
                row[place], self.origin[place] = hubs[owed], -1
                place += 1 if hubs[owed] < i else 0
                owed += 1
            row[place], self.origin[place] = i, p
            place += 1
        for later in range(owed, self.width):
            row[place], self.origin[place] = hubs[later], -1
            place += 1
        return place

    def analyse(self, watch: Watch) -> Symbolic:
        """The analysis of the rest, in which the block's unknowns wait for their neighbours."""
        graph = adjacency(self.rest)
        graph.hub, graph.hidden = self.hub, self.reach
        order = minimum_degree(graph, INFINITY, graph.size, watch)
        for k in range(graph.size):
            if self.hub[k] >= 0:
                order[graph.size - self.width + self.hub[k]] = k
        counts = count_fill(graph, order, "border")
        counts.hubs = self.width
        watch.spend(20.0 * (self.rest.nnz + graph.size) + 3.0 * self.entries)
        return completed(counts, self.rest)

    def number_tails(self, symbolic: Symbolic) -> bool:
        """Set `slot` and `height`; False unless all columns with a tail are thin."""
        parts, inner = symbolic.partition, symbolic.size - self.width
        self.slot, self.height = indices(inner), 0
        for j in range(inner):
            if self.slot[j] or self.reach[parts.order[j]]:
                if j >= parts.thin:
                    return False
                self.slot[j] = self.height
                self.height += 1
                if 0 <= parts.parent[j] < inner:
                    self.slot[parts.parent[j]] = 1
                    self.links += parts.count[j]
            else:
                self.slot[j] = -1
        return True

    def sparse_cost(self, symbolic: Symbolic) -> float:
        """What the tails would cost an iteration as sparse columns.

        A tail fills with those below it. They are taken to be alike, or if the block is mostly
        empty, to overlap as random ones do.
        """
        parts, width = symbolic.partition, 1.0 * self.width
        empty, total = vector(self.slot.shape[0]), 0.0
        fill(empty, 1.0)
        for j in range(self.slot.shape[0]):
            if self.slot[j] >= 0:
                empty[j] *= 1.0 - self.reach[parts.order[j]] / width
                filled = width * (1.0 - empty[j])
                total += 8.0 * filled + min(0.4 * filled * filled, (1.0 + 0.06 * width) * width)
                if 0 <= parts.parent[j] < self.slot.shape[0]:
                    empty[parts.parent[j]] *= empty[j]
        return total

    def factor_cost(self) -> float:
        return self.width * (self.height * (1.0 + 0.035 * self.width) + 0.5 * self.links)

    def solve_cost(self) -> float:
        return self.height * (4.0 + 0.5 * self.width)


def analyse_with_border(lower: Csc, degree: Ints, watch: Watch) -> Symbolic | None:
    """The analysis of a strict lower triangle with its dense block apart, if that pays."""
    least = hub_degree(degree, lower.nnz) if lower.nnz >= LEAST_ENTRIES else 0
    if least == 0:
        return None
    hub, width = index_scratch(lower.ncols), 0
    for k in range(lower.ncols):
        hub[k] = width if degree[k] >= least else -1
        width += 1 if degree[k] >= least else 0
    border = Border(lower, hub, width)
    if not border.is_promising():
        return None
    border.split()
    symbolic = border.analyse(watch)
    if not border.number_tails(symbolic):
        return None
    if border.factor_cost() + 3.0 * border.solve_cost() > border.sparse_cost(symbolic):
        return None
    symbolic.border = border
    symbolic.factor_cost += border.factor_cost()
    symbolic.solve_cost += border.solve_cost()
    symbolic.bytes += 8.0 * width * (width + border.height * (2.0 if border.links else 1.0))
    return symbolic


def hub_degree(degree: Ints, entries: int) -> int:
    """The least degree of a hub, at the widest gap between degrees that leaves a block; or 0."""
    highest, others = 0, 0.0
    for k in range(degree.shape[0]):
        highest = max(degree[k], highest)
        others += degree[k] if degree[k] > FEW else 0
    tally = indices(highest + 1)
    for k in range(degree.shape[0]):
        tally[degree[k]] += 1
    best, widest, above, hubs, covered = 0, 1.0, 0, 0, 0.0
    for own in range(highest, FEW, -1):
        if tally[own] == 0:
            continue
        least = max(LEAST_SHARE * entries, LEAST_ENTRIES)
        if FEW < hubs <= sqrt(2.0 * covered) and min(covered, others - covered) >= least:
            if above > widest * own:
                best, widest = above, 1.0 * above / own
        above, hubs, covered = own, hubs + tally[own], covered + 1.0 * own * tally[own]
    return best
