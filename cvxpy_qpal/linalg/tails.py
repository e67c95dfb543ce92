"""The dense part of a factor with a `Border`: the hubs' rows of the thin columns.

With S for the thin columns and B for the block, the tails are W = inv(L_SS) B. The hubs' rows of L
are W' inv(D), plus the sparse entries M that the rest of the matrix leaves there. So beyond what
the thin elimination takes from the hubs, they lose W' inv(D) W + M W + W'M'.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, fill, indices, scratch, vector
from cython.cimports.cvxpy_qpal.linalg.border import Border
from cython.cimports.cvxpy_qpal.linalg.dense import (
    add_gram,
    subtract_columns,
    subtract_many,
    subtract_many_dots,
)
from cython.cimports.cvxpy_qpal.linalg.triangle import Triangle
from cython.cimports.libc.math import INFINITY, fabs, sqrt

PANEL = cython.declare(cython.int, 192)  # tails in one product, which then works in the cache
# In multiply-adds of the full product: where OpenBLAS starts to use threads by itself.
BLAS_SPREADS = cython.declare(cython.int, 59000)


class Tails:
    """Tail t belongs to `column[t]` of L, and is the `width` entries from t * width in `value`.

    `given` is B in the same form, and the same array if no tail updates another. `weight` is 1 / D.
    `live` is 1 for each tail, and then for each hub, or 0 if its unknown is dropped.
    """

    def __init__(self, border: Border, triangle: Triangle, may_spread: bool) -> None:
        self.border, self.triangle = border, triangle
        self.layout = self.triangle.layout
        self.width, self.height = width, height = self.border.width, self.border.height
        self.first = self.layout.size - self.width
        self.column, self.slot = indices(height), indices(self.layout.size)
        for j in range(self.first):
            if self.border.slot[j] >= 0:
                self.column[self.border.slot[j]] = j
                self.slot[self.layout.order[j]] = self.border.slot[j]
        self.given = vector(self.width * self.height)
        self.value = scratch(self.width * self.height) if self.border.links else self.given
        self.weight, self.gathered = vector(height), vector(height)
        self.live, self.hubs = vector(height + width), vector(width)
        self.most = PANEL if may_spread else max(BLAS_SPREADS // (width * (width + 1)), 1)
        self.most = min(self.most, PANEL)
        self.panel, self.gram = scratch(self.most * width), scratch(width * width)
        self.triangle.lost = vector(width)

    def load(self, values: Vec) -> None:
        """Read B from the values of the whole matrix."""
        start, row = self.border.whole.start, self.border.whole.row
        hub, reach = self.border.hub, self.border.reach
        for j in range(self.layout.size):
            if hub[j] >= 0:
                for p in range(start[j], start[j + 1]):
                    if reach[row[p]]:
                        self.given[self.slot[row[p]] * self.width + hub[j]] = values[p]
            elif reach[j]:
                for p in range(start[j], start[j + 1]):
                    if hub[row[p]] >= 0:
                        self.given[self.slot[j] * self.width + hub[row[p]]] = values[p]

    def keep_all(self) -> None:
        fill(self.live, 1.0)

    def keep_finite(self, d: Vec) -> None:
        for t in range(self.height + self.width):
            j = self.column[t] if t < self.height else self.first + t - self.height
            self.live[t] = 1.0 if d[self.layout.order[j]] < INFINITY else 0.0

    def eliminate(self) -> None:
        """Take the tails' share from the hubs, the thin columns being done."""
        for t in range(self.height):
            self.weight[t] = self.triangle.reciprocal[self.column[t]] * self.live[t]
        fill(self.gram, 0.0)
        if self.border.links:
            copy(self.given, self.value)
        self.follow_entries()
        fill(self.triangle.lost, 0.0)
        self.add_squares(1.0)
        self.add_squares(-1.0)
        live = cython.address(self.live[self.height])
        for a in range(self.width):
            column = cython.address(self.triangle.value[self.layout.first[self.first + a]]) - a
            self.triangle.lost[a] *= live[a]
            for b in range(a, self.width if live[a] else 0):
                column[b] -= self.gram[a * self.width + b] * live[b]

    def follow_entries(self) -> None:
        """Substitute through L_SS, and start `gram`, a lower triangle, at M W + W'M'."""
        width, value = self.width, cython.address(self.value[0])
        gram, factor = cython.address(self.gram[0]), cython.declare(cython.double, 0.0)
        crossed = cython.declare(cython.bint, False)
        for t in range(self.height):
            j = self.column[t]
            for p in range(
                self.layout.first[j] + 1, self.layout.first[j] + 1 + self.layout.count[j]
            ):
                i, factor = self.layout.row[p], self.triangle.value[p]
                if i < self.first:
                    target = value + self.border.slot[i] * width
                else:
                    target, factor, crossed = gram + (i - self.first) * width, -factor, True
                subtract_columns(width, 1, value + t * width, 0, cython.address(factor), target)
        for a in range(width if crossed else 0):
            for b in range(a, width):
                gram[a * width + b] += gram[b * width + a]

    def add_squares(self, sign: float) -> None:
        """Add the terms of W' inv(D) W that have this sign, and their size to `triangle.lost`."""
        width, count = self.width, 0
        for a in range(width):
            self.hubs[a] = self.gram[a * (width + 1)]
        panel, gram = cython.address(self.panel[0]), cython.address(self.gram[0])
        for t in range(self.height):
            if sign * self.weight[t] > 0:
                root, tail = sqrt(sign * self.weight[t]), cython.address(self.value[t * width])
                for a in range(width):
                    panel[count * width + a] = root * tail[a]
                count += 1
            if count == self.most or (count and t == self.height - 1):
                add_gram(width, count, sign, panel, gram)
                count = 0
        for a in range(width):
            self.triangle.lost[a] += fabs(self.gram[a * (width + 1)] - self.hubs[a])

    def forward(self, x: cython.p_double) -> None:
        """x_hubs -= W' inv(D) x_S."""
        for t in range(self.height):
            self.gathered[t] = x[self.column[t]] * self.weight[t]
        fill(self.hubs, 0.0)
        hubs, gathered = cython.address(self.hubs[0]), cython.address(self.gathered[0])
        subtract_many(self.width, self.height, cython.address(self.value[0]), gathered, hubs)
        for a in range(self.width):
            x[self.first + a] += hubs[a] * self.live[self.height + a]

    def backward(self, x: cython.p_double) -> None:
        """x_S -= W x_hubs, before the division by D."""
        fill(self.gathered, 0.0)
        value, gathered = cython.address(self.value[0]), cython.address(self.gathered[0])
        subtract_many_dots(self.width, self.height, value, x + self.first, gathered)
        for t in range(self.height):
            x[self.column[t]] += gathered[t] * self.live[t]
