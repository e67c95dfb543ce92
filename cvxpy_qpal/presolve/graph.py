"""A sparse matrix that can lose and gain entries, with rows and columns treated alike.

A *line* is an index into v = (x, Ax): column j is line j, and row i is line n + i. Entry e is in
two linked lists, as link 2e in its row and link 2e + 1 in its column. Link 0 ends a list, so
entry p + 1 starts as entry p of A'.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import (
    Ints,
    Vec,
    copy,
    index_scratch,
    indices,
    scratch,
)
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.presolve.hashing import hash_code
from cython.cimports.libc.math import fabs

# A sum below this fraction of its terms is zero but for rounding.
CANCELLED = cython.declare(cython.double, 1e-14)
SPARE = cython.declare(cython.int, 128)


class Graph:
    """A line's links run from `first[line]` through `following`.

    A link crosses line `other[link]`, where the matrix holds `value[link >> 1]`. The first `room`
    entries named in `spare` are unused.
    """

    n: int
    nnz: int
    room: int
    count: Ints
    first: Ints
    following: Ints
    preceding: Ints
    other: Ints
    mark: Ints
    spare: Ints
    value: Vec

    def insert(self, row: int, column: int, value: float) -> None:
        self.room -= 1
        entry = self.spare[self.room]
        self.value[entry] = value
        self.attach(row, 2 * entry, column)
        self.attach(column, 2 * entry + 1, row)

    def release(self, link: int) -> None:
        self.spare[self.room] = link >> 1
        self.room += 1

    def attach(self, line: int, link: int, other: int) -> None:
        head = self.first[line]
        self.other[link], self.following[link] = other, head
        self.preceding[head], self.preceding[link] = link, 0
        self.first[line] = link
        self.count[line] += 1

    def detach(self, line: int, link: int) -> None:
        before, after = self.preceding[link], self.following[link]
        if before:
            self.following[before] = after
        else:
            self.first[line] = after
        self.preceding[after] = before
        self.count[line] -= 1

    def remove(self, line: int) -> None:
        """Delete a line's entries, and mark it as gone by a count of -1."""
        link = self.first[line]
        while link:
            self.detach(self.other[link], link ^ 1)
            self.release(link)
            link = self.following[link]
        self.first[line], self.count[line] = 0, -1

    def set_marks(self, line: int, on: bool) -> None:
        """Let `mark` give the link at which the line crosses each other one, or clear it again."""
        link = self.first[line]
        while link:
            self.mark[self.other[link]] = link if on else 0
            link = self.following[link]

    def add_row(self, row: int, factor: float, source: int, cancelled: int) -> None:
        """Add factor times row `source` to `row`, which is known to cancel in one column."""
        self.set_marks(row, True)
        link = self.first[source]
        while link:
            column, change = self.other[link], factor * self.value[link >> 1]
            own = self.mark[column]
            if not own:
                self.insert(row, column, change)
            else:
                self.value[own >> 1] = cancelling_sum(self.value[own >> 1], change)
                if column == cancelled or (self.value[own >> 1] == 0 and change != 0):
                    self.mark[column] = 0
                    self.detach(row, own)
                    self.detach(column, own ^ 1)
                    self.release(own)
            link = self.following[link]
        self.set_marks(row, False)

    def remainder(self) -> float:
        """The fraction of the lines that is left, or of the entries if that is less."""
        lines, links = 0, 0
        for line in range(self.count.shape[0]):
            if self.count[line] >= 0:
                lines += 1
                links += self.count[line]
        return min((lines + 1.0) / (self.count.shape[0] + 1), (links + 1.0) / (2.0 * self.nnz + 1))

    def largest(self, line: int) -> float:
        size = 0.0
        link = self.first[line]
        while link:
            size = max(fabs(self.value[link >> 1]), size)
            link = self.following[link]
        return size

    def fingerprint(self, line: int) -> int:
        """A hash that ignores the line's scale and the order of its links."""
        pattern = cython.declare(cython.ulonglong, 0)
        total, moment = 0.0, 0.0
        link = self.first[line]
        while link:
            other, value = self.other[link], self.value[link >> 1]
            pattern += (other + 1) * cython.cast(cython.ulonglong, other + 12345)
            total += fabs(value)
            moment += value * (other + 1)
            link = self.following[link]
        return hash_code(pattern, moment, total)

    def ratio(self, line: int, model: int) -> float:
        """The f for which `line` is f times `model`; zero if there is none."""
        if self.count[line] != self.count[model]:
            return 0.0
        self.set_marks(model, True)
        factor = 0.0
        link = self.first[line]
        while link:
            twin = self.mark[self.other[link]]
            value, other = self.value[link >> 1], self.value[twin >> 1]
            if factor == 0 and other != 0:
                factor = value / other
            if not twin or factor == 0 or cancelling_sum(value, -factor * other) != 0:
                factor = 0.0
                break
            link = self.following[link]
        self.set_marks(model, False)
        return factor


def new_graph(At: Csc) -> Graph:
    """The graph of A, with room for the entries that a substitution needs for a moment."""
    graph = cython.declare(Graph, Graph.__new__(Graph))
    lines = At.nrows + At.ncols
    graph.n, graph.nnz = At.nrows, At.nnz
    graph.room = SPARE
    entries = At.nnz + SPARE + 1
    links = 2 * entries
    graph.count, graph.first, graph.mark = indices(lines), indices(lines), indices(lines)
    graph.following, graph.preceding, graph.other = (
        index_scratch(links),
        index_scratch(links),
        index_scratch(links),
    )
    graph.value, graph.spare = scratch(entries), index_scratch(entries)
    graph.value[0] = graph.following[0] = graph.other[0] = 0
    for k in range(SPARE):
        graph.spare[k] = At.nnz + 1 + k
    copy(At.value, graph.value[1:])
    with cython.nogil:
        for i in range(At.ncols):
            for p in range(At.start[i], At.start[i + 1]):
                graph.attach(graph.n + i, 2 * p + 2, At.row[p])
                graph.attach(At.row[p], 2 * p + 3, graph.n + i)
    return graph


def cancelling_sum(a: float, b: float) -> float:
    """a + b, or exactly zero if only rounding is left."""
    total = a + b
    return 0.0 if fabs(total) < CANCELLED * fabs(a) else total
