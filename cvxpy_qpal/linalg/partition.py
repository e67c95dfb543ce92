"""A factor's columns as thin ones and supernodes, and what factoring and solving will cost."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, indices
from cython.cimports.cvxpy_qpal.linalg.trees import inverse, postorder

LONGEST_THIN = cython.declare(cython.int, 24)
WIDEST_BLOCK = cython.declare(cython.int, 128)
# A supernode may store this many zeros, and this share of its entries.
FREE_ZEROS = cython.declare(cython.double, 48.0)
ZERO_SHARE = cython.declare(cython.double, 0.1)
# Thin columns are reordered within windows of this many, which keeps their data in the cache.
WINDOW = cython.declare(cython.int, 2048)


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

    def arrange(self, order: Ints, parent: Ints, count: Ints, hubs: int) -> None:
        """Choose among the orders that have the same fill.

        Thin columns go by level in the tree and then by length, so that neighbours are independent
        and their loops are predictable. The others go in a postorder that keeps chains together.
        """
        size = cython.cast(cython.int, count.shape[0])
        level = thin_levels(parent, count, hubs)
        old, spare = indices(size), indices(size)
        for j in range(size):
            if level[j] >= 0:
                old[self.thin] = j
                self.thin += 1
        tally = indices(max(min(WINDOW, self.thin), LONGEST_THIN) + 2)
        for window in range((self.thin + WINDOW - 1) // WINDOW):
            first, end = window * WINDOW, min((window + 1) * WINDOW, self.thin)
            sort_by(old, spare, first, end, count, tally)
            sort_by(spare, old, first, end, level, tally)
        if self.thin < size:
            spare = inverse(postorder(parent, count))
            place = self.thin
            for k in range(size):
                if level[spare[k]] < 0:
                    old[place] = spare[k]
                    place += 1
        new = inverse(old)
        self.order, self.parent, self.count = old, level, spare
        for k in range(size):
            j = old[k]
            self.order[k], self.count[k] = order[j], count[j]
            self.parent[k] = new[parent[j]] if parent[j] >= 0 else -1

    def group(self, blocked: bool) -> None:
        """Join each run of columns with one pattern to the run before, if few zeros are stored."""
        size, widest = self.order.shape[0], WIDEST_BLOCK if blocked else 1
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


def thin_levels(parent: Ints, count: Ints, hubs: int) -> Ints:
    """The height of each thin column above the leaves of its window, and -1 for the others.

    A column is thin if it and all its descendants are short.
    """
    size, thin = count.shape[0], 0
    level, window = indices(size), indices(size)
    for j in range(size):
        up = parent[j]
        if level[j] < 0 or count[j] > LONGEST_THIN or j + hubs >= size:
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
