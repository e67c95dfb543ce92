"""Which supernodes update which, and how their elimination is divided into tasks for threads."""

from __future__ import annotations

from typing import NamedTuple

from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, index_scratch, indices, vector
from cython.cimports.cvxpy_qpal.linalg.layout import Layout


class Task(NamedTuple):
    """The supernodes from `first` up to `end`."""

    cost: float
    first: int
    end: int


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

    def divide(self, shares: float, to_factor: bool) -> tuple[list[Task], list[Task]]:
        """Subtrees of at most one share of the work, largest first; and each supernode above them.

        The work is that of a factorisation, or else of a solve. A task needs only earlier ones.
        """
        blocks = self.layout.blocks
        oldest, spent = indices(blocks), vector(blocks + 1)
        for s in range(blocks):
            oldest[s] = s
            for u in range(self.start[s], self.start[s + 1]):
                oldest[s] = min(oldest[self.source[u]], oldest[s])
            width = self.layout.edge[s + 1] - self.layout.edge[s]
            height = self.layout.count[self.layout.edge[s]] + 1.0
            cost = 2e3 + (10.0 + width) * height * height if to_factor else (4.0 + width) * height
            spent[s + 1] = spent[s] + cost
        share, subtrees, above, end = spent[blocks] / shares, [], [], blocks
        while end:
            first = end - 1
            if spent[end] - spent[oldest[first]] > share:
                above.append(Task(spent[end] - spent[first], first, end))
            else:
                while first and spent[end] - spent[oldest[first - 1]] <= share:
                    first -= 1
                first = self.closure(oldest, first, end)
                subtrees.append(Task(spent[end] - spent[first], first, end))
            end = first
        return sorted(subtrees, reverse=True), list(reversed(above))

    def closure(self, oldest: Ints, first: int, end: int) -> int:
        """Where a range must begin, to hold the sources of all its supernodes."""
        while end > first:
            end -= 1
            first = min(oldest[end], first)
        return first
