"""Where each entry of a factor is stored. One layout serves all factors of a pattern."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, index_scratch, indices
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.partition import Partition
from cython.cimports.cvxpy_qpal.linalg.symbolic import Symbolic, partition
from cython.cimports.cvxpy_qpal.linalg.trees import inverse
from cython.cimports.libc.limits import INT_MAX

from cvxpy_qpal.linalg.resources import SURELY_FITS, memory_limit


class Layout:
    """Column j has its pivot at value[first[j]] and then `count[j]` entries of L.

    Their rows, j itself first, start at row[top[j]]. Thin columns are packed, with top = first. A
    supernode is a column-major rectangle whose columns share one list of rows; `block[j]` is the
    supernode of column j. Entry p of the matrix belongs at value[source[p]]. `target` says, for
    each thin column and each pair b >= a of its entries, from which value their product is taken.
    """

    size: int
    thin: int
    blocks: int
    entries: int
    tallest: int
    widest: int
    factor_cost: float
    solve_cost: float
    order: Ints
    rank: Ints
    count: Ints
    first: Ints
    top: Ints
    row: Ints
    edge: Ints
    block: Ints
    source: Ints
    target: Ints

    def locate_columns(self) -> None:
        entries = 0
        for j in range(self.thin):
            self.first[j] = self.top[j] = entries
            entries += self.count[j] + 1
        rows = entries
        for s in range(self.blocks):
            begin, width = self.edge[s], self.edge[s + 1] - self.edge[s]
            height = self.count[begin] + 1
            for k in range(width):
                self.first[begin + k] = entries + k * height + k
                self.top[begin + k] = rows + k
                self.block[begin + k] = s
            entries += width * height
            rows += height
            self.tallest, self.widest = max(self.tallest, height), max(self.widest, width)
        self.entries = entries

    def fill_dense(self, pattern: Csc) -> None:
        """The rows of a full triangle in the caller's order, which has no thin columns."""
        for s in range(self.blocks):
            j = self.edge[s]
            for i in range(j, self.size):
                self.row[self.top[j] + i - j] = i
        for j in range(self.size):
            shift = self.first[j] - j
            for p in range(pattern.start[j], pattern.start[j + 1]):
                self.source[p] = shift + pattern.row[p]

    def fill_rows(self, pattern: Csc, partition: Partition) -> None:
        """Find L row by row: row i is the part of the tree between i and its entries in K.

        A supernode is named here by its last column, `owner`. `cursor` is its latest place in
        `row`, so while row i is the latest, entry (i, j) is at shift[j] + cursor[owner[j]].
        """
        size, thin = self.size, self.thin
        start, column, entry = (
            indices(size + 2),
            index_scratch(pattern.nnz),
            index_scratch(pattern.nnz),
        )
        owner, cursor, shift = indices(size), indices(size), indices(size)
        seen, reached, next_target = indices(size), indices(thin + 1), indices(thin + 1)
        row, target, parent = self.row, self.target, partition.parent
        node = cython.declare(cython.long)
        with cython.nogil:
            sort_by_row(pattern, self.rank, start, column, entry)
            for j in range(thin):
                owner[j], cursor[j] = j, self.top[j] - 1
                next_target[j + 1] = next_target[j] + self.count[j] * (self.count[j] + 1) // 2
            for j in range(thin, size):
                owner[j] = self.edge[self.block[j] + 1] - 1
                cursor[owner[j]] = self.top[self.edge[self.block[j]]] - 1
                shift[j] = self.first[j] - self.top[j]
            for i in range(size):
                node, found = owner[i], 0
                seen[node] = i
                cursor[node] += 1
                row[cursor[node]] = i
                for p in range(start[i], start[i + 1]):
                    node = owner[column[p]]
                    while seen[node] != i:
                        seen[node] = i
                        cursor[node] += 1
                        row[cursor[node]] = i
                        reached[found] = node
                        found += 1 if node < thin else 0
                        node = owner[parent[node]]
                    self.source[entry[p]] = shift[column[p]] + cursor[owner[column[p]]]
                for k in range(found):
                    node = reached[k]
                    place = next_target[node]
                    for p in range(self.top[node] + 1, cursor[node] + 1):
                        target[place] = shift[row[p]] + cursor[owner[row[p]]]
                        place += 1
                    next_target[node] = place


def sort_by_row(pattern: Csc, rank: Ints, start: Ints, column: Ints, entry: Ints) -> None:
    """List the permuted lower triangle by rows: each entry's column, and its place in the pattern.

    `start` comes as size + 2 zeros.
    """
    size = pattern.ncols
    for j in range(size):
        for p in range(pattern.start[j], pattern.start[j + 1]):
            start[max(rank[j], rank[pattern.row[p]]) + 2] += 1
    for i in range(size):
        start[i + 2] += start[i + 1]
    for j in range(size):
        for p in range(pattern.start[j], pattern.start[j + 1]):
            a, b = rank[j], rank[pattern.row[p]]
            place = start[max(a, b) + 1]
            start[max(a, b) + 1] = place + 1
            column[place], entry[place] = min(a, b), p


def check_room(entries: float, bytes: float) -> int:
    """Refuse a factor that is too large, before any of it is allocated."""
    if entries >= INT_MAX:
        raise MemoryError(
            f"the factor would have {entries:.3g} entries ({bytes / 1e9:.1f} GB), "
            "too many for 32-bit indices"
        )
    if bytes > SURELY_FITS and bytes > memory_limit():
        raise MemoryError(
            f"the factor would take {bytes / 1e9:.1f} GB, "
            f"but there are only {memory_limit() / 1e9:.1f} GB of memory"
        )
    return 0


def layout_of(symbolic: Symbolic, blocked: bool) -> Layout:
    """The layout with supernodes, which is kept for the next factor, or one without."""
    if blocked and symbolic.layout is not None:
        return cython.cast(Layout, symbolic.layout)
    parts = symbolic.partition if blocked else partition(symbolic, False)
    check_room(max(parts.entries, parts.products), parts.bytes)
    size = symbolic.size
    layout = cython.declare(Layout, Layout.__new__(Layout))
    layout.size, layout.thin, layout.blocks = size, parts.thin, parts.blocks
    layout.factor_cost, layout.solve_cost = parts.factor_cost, parts.solve_cost
    layout.order, layout.rank = parts.order, inverse(parts.order)
    layout.count, layout.edge = parts.count, parts.edge
    layout.first, layout.top, layout.block = indices(size), indices(size), indices(size)
    layout.row, layout.target = index_scratch(parts.rows + 1), index_scratch(parts.products + 1)
    layout.source = index_scratch(symbolic.pattern.nnz)
    layout.locate_columns()
    if symbolic.ordering == "dense":
        layout.fill_dense(symbolic.pattern)
    else:
        layout.fill_rows(symbolic.pattern, parts)
    if blocked:
        symbolic.layout = layout
    return layout
