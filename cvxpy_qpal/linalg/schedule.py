"""Which supernodes update which, and how their elimination is divided into tasks for threads."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, index_scratch, indices, vector
from cython.cimports.cvxpy_qpal.linalg.layout import Layout

# Tasks for each thread, at the least. With fewer, one may be left working alone at the end.
SHARES = cython.declare(cython.double, 16.0)


class Schedule:
    """Supernode s takes update u from supernode `source[u]`, for start[s] <= u < start[s + 1].

    The update uses the source's rows from number `offset[u]` on. Sources rise, so the one that is
    finished last is needed last.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        blocks = self.layout.blocks
        self.start = indices(blocks + 2)
        self.list_updates(False)
        for s in range(blocks):
            self.start[s + 2] += self.start[s + 1]
        self.source = index_scratch(self.start[blocks + 1])
        self.offset = index_scratch(self.start[blocks + 1])
        self.list_updates(True)

    def list_updates(self, counted: bool) -> None:
        """Count the updates of each supernode, or once they are counted, enter them."""
        for s in range(self.layout.blocks):
            j, last = self.layout.edge[s], s
            for i in range(self.layout.edge[s + 1] - j, self.layout.count[j] + 1):
                owner = self.layout.block[self.layout.row[self.layout.top[j] + i]]
                if owner != last and counted:
                    u = self.start[owner + 1]
                    self.source[u], self.offset[u], self.start[owner + 1] = s, i, u + 1
                elif owner != last:
                    self.start[owner + 2] += 1
                last = owner

    def tasks(self, threads: int) -> list[tuple[int, int]]:
        """Ranges of supernodes, of which each needs only earlier ones.

        Whole subtrees come first, the largest leading. Then come the supernodes above, singly.
        """
        blocks = self.layout.blocks
        oldest, spent = indices(blocks), vector(blocks + 1)
        for s in range(blocks):
            oldest[s] = s
            for u in range(self.start[s], self.start[s + 1]):
                oldest[s] = min(oldest[self.source[u]], oldest[s])
            width = self.layout.edge[s + 1] - self.layout.edge[s]
            height = self.layout.count[self.layout.edge[s]] + 1.0
            spent[s + 1] = spent[s] + 2e3 + (10.0 + width) * height * height
        share = spent[blocks] / (SHARES * threads)
        subtrees: list[tuple[float, int, int]] = []
        above, end = [], blocks
        while end:
            first = end - 1
            if spent[end] - spent[oldest[first]] > share:
                above.append((first, end))
            else:
                while first and spent[end] - spent[oldest[first - 1]] <= share:
                    first -= 1
                first = self.closure(oldest, first, end)
                subtrees.append((spent[first] - spent[end], first, end))
            end = first
        return [task[1:] for task in sorted(subtrees)] + list(reversed(above))

    def closure(self, oldest: Ints, first: int, end: int) -> int:
        """Where a range must begin, to hold the sources of all its supernodes."""
        while end > first:
            end -= 1
            first = min(oldest[end], first)
        return first
