"""The values of L and D: loading, pivots, the simplicial elimination, and the triangular solves."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import (
    Ints,
    Vec,
    fill,
    indices,
    reserve,
    scratch,
    vector,
)
from cython.cimports.cvxpy_qpal.linalg.dense import backward_block, forward_block
from cython.cimports.cvxpy_qpal.linalg.layout import Layout
from cython.cimports.libc.math import copysign, fabs
from cython.cimports.libc.string import memset

# A pivot below this share of the terms that cancelled in it is rounding error.
NOISE = cython.declare(cython.double, 2e-15)
# Its replacement is this much larger than the error, so that errors shrink from column to column.
MARGIN = cython.declare(cython.double, 100.0)


class Triangle:
    """L and D in a `Layout`. Everything is in the order of elimination; `reciprocal` is 1 / D.

    `lost` is the size of what the last pivots have lost to terms that are not in L. `magnitude` is
    the diagonal of |L||D||L'| over the first `measured` thin columns, of which `replaced` have had
    their pivots replaced. `spoilt[s]` counts those of supernode s; -1 says that only its sources
    had any.
    """

    layout: Layout
    value: Vec
    reciprocal: Vec
    floor: Vec
    magnitude: Vec
    gathered: Vec
    lost: Vec
    spoilt: Ints
    replaced: int
    measured: int

    def load(self, values: Vec, diagonal: Vec, floor: Vec) -> None:
        """Store the matrix, given in the caller's order, where its factor will be."""
        memset(cython.address(self.value[0]), 0, 8 * self.value.shape[0])
        for p in range(self.layout.source.shape[0]):
            self.value[self.layout.source[p]] = values[p]
        for j in range(self.layout.size):
            k = self.layout.order[j]
            self.value[self.layout.first[j]] = diagonal[k]
            self.floor[j] = floor[k]
        for s in range(self.layout.blocks):
            self.spoilt[s] = 0
        self.replaced, self.measured = 0, -1

    def is_sound(self, j: int, pivot: float) -> bool:
        return pivot * copysign(2.0, self.floor[j]) > fabs(self.floor[j])

    def accept_pivot(self, j: int, pivot: float) -> float:
        """Fix a thin pivot, and return its reciprocal. After a spoilt one, all are suspect."""
        if self.replaced or not self.is_sound(j, pivot):
            self.measure(j)
            self.replaced += self.repair(j, self.magnitude[j])
            pivot = self.value[self.layout.first[j]]
        self.reciprocal[j] = 1.0 / pivot
        return 1.0 / pivot

    def measure(self, end: int) -> None:
        """Bring `magnitude` up to this thin column. Few factorisations need it."""
        if self.measured < 0:
            fill(self.magnitude, 0.0)
        for k in range(max(self.measured, 0), end):
            first, size = self.layout.first[k], fabs(self.value[self.layout.first[k]])
            for p in range(first + 1, first + self.layout.count[k] + 1):
                self.magnitude[self.layout.row[p]] += size * self.value[p] * self.value[p]
        self.measured = end

    def repair(self, j: int, magnitude: float) -> int:
        """Replace pivot j, and return 1, if the cancellation of terms of this size has spoilt it.

        The rest of its column is rounding error too, and dividing that by the floor could swamp
        the later columns. So the new pivot is well above that error.
        """
        hub = j - self.layout.size + self.lost.shape[0]
        noise = NOISE * (magnitude + (self.lost[hub] if hub >= 0 else 0.0))
        floor, pivot = fabs(self.floor[j]), self.value[self.layout.first[j]]
        if pivot * copysign(1.0, self.floor[j]) > max(0.5 * floor, noise):
            return 0
        size = max(floor, MARGIN * noise, MARGIN * fabs(pivot))
        self.value[self.layout.first[j]] = copysign(size if size > 0.0 else 1.0, self.floor[j])
        return 1

    def all_replaced(self) -> int:
        total = self.replaced
        for s in range(self.layout.blocks):
            total += max(self.spoilt[s], 0)
        return total

    def eliminate_thin(self) -> None:
        """Finish each thin column, and take its outer product from the columns to its right."""
        value, target = cython.address(self.value[0]), cython.address(self.layout.target[0])
        column = value
        for j in range(self.layout.thin):
            reciprocal = self.accept_pivot(j, column[0])
            count = cython.cast(cython.long, self.layout.count[j])
            column += 1
            if count == 2:  # the commonest case, written out
                u0, u1 = column[0], column[1]
                l0, l1 = u0 * reciprocal, u1 * reciprocal
                column[0], column[1] = l0, l1
                value[target[0]] -= u0 * l0
                value[target[1]] -= u1 * l0
                value[target[2]] -= u1 * l1
                column, target = column + 2, target + 3
                continue
            if count & 1:
                u0 = column[0]
                column[0] = u0 * reciprocal
                value[target[0]] -= u0 * column[0]
                target += 1
            b = count & 1
            while b < count:  # two rows at a time, which halves the loops and their mispredictions
                u0, u1, second = column[b], column[b + 1], target + b + 1
                if u0 != 0.0 or u1 != 0.0:
                    l0, l1 = u0 * reciprocal, u1 * reciprocal
                    column[b], column[b + 1] = l0, l1
                    for a in range(b):
                        entry = column[a]
                        value[target[a]] -= u0 * entry
                        value[second[a]] -= u1 * entry
                    value[target[b]] -= u0 * l0
                    value[second[b]] -= u1 * l0
                    value[second[b + 1]] -= u1 * l1
                target, b = second + b + 2, b + 2
            column += count

    def forward(self, x: cython.p_double) -> None:
        """Overwrite x with the solution of L y = x."""
        self.forward_thin(x)
        self.forward_blocks(x, 0, self.layout.blocks, cython.address(self.gathered[0]))

    def forward_thin(self, x: cython.p_double) -> None:
        value, row, p = cython.address(self.value[0]), cython.address(self.layout.row[0]), 0
        for j in range(self.layout.thin):
            self.scatter(self.layout.count[j], value + p, row + p, x[j], x)
            p += self.layout.count[j] + 1

    def forward_blocks(
        self, x: cython.p_double, first: int, end: int, gathered: cython.p_double
    ) -> None:
        value, row = cython.address(self.value[0]), cython.address(self.layout.row[0])
        for s in range(first, end):
            j = self.layout.edge[s]
            width, height = self.layout.edge[s + 1] - j, self.layout.count[j] + 1
            block, rows = value + self.layout.first[j], row + self.layout.top[j]
            if width == 1:
                self.scatter(height - 1, block, rows, x[j], x)
            elif rows[height - 1] - j == height - 1:
                forward_block(height, width, block, x + j)
            else:
                for q in range(height):
                    gathered[q] = x[rows[q]]
                forward_block(height, width, block, gathered)
                for q in range(height):
                    x[rows[q]] = gathered[q]

    def backward(self, x: cython.p_double) -> None:
        """Overwrite x with the solution of L'y = x."""
        self.backward_blocks(x, 0, self.layout.blocks, cython.address(self.gathered[0]))
        for j in range(self.layout.thin - 1, -1, -1):
            p = self.layout.first[j]
            column, rows = cython.address(self.value[p]), cython.address(self.layout.row[p])
            x[j] = self.gather(self.layout.count[j], column, rows, x[j], x)

    def backward_blocks(
        self, x: cython.p_double, first: int, end: int, gathered: cython.p_double
    ) -> None:
        value, row = cython.address(self.value[0]), cython.address(self.layout.row[0])
        for s in range(end - 1, first - 1, -1):
            j = self.layout.edge[s]
            width, height = self.layout.edge[s + 1] - j, self.layout.count[j] + 1
            block, rows = value + self.layout.first[j], row + self.layout.top[j]
            if width == 1:
                x[j] = self.gather(height - 1, block, rows, x[j], x)
            elif rows[height - 1] - j == height - 1:
                backward_block(height, width, block, x + j)
            else:
                for q in range(height):
                    gathered[q] = x[rows[q]]
                backward_block(height, width, block, gathered)
                for q in range(width):
                    x[j + q] = gathered[q]

    def solve_blocks(self, x: cython.p_double) -> None:
        """Overwrite x with the solution of L D L'y = x, in the columns that are not thin."""
        self.forward_blocks(x, 0, self.layout.blocks, cython.address(self.gathered[0]))
        for j in range(self.layout.thin, self.layout.size):
            x[j] *= self.reciprocal[j]
        self.backward_blocks(x, 0, self.layout.blocks, cython.address(self.gathered[0]))

    def forward_range(self, x: Vec, first: int, end: int) -> None:
        """The first half of that for some supernodes, in one of several threads."""
        gathered = reserve(self.layout.tallest + 1)
        with cython.nogil:
            self.forward_blocks(cython.address(x[0]), first, end, cython.address(gathered[0]))

    def backward_range(self, x: Vec, first: int, end: int) -> None:
        gathered = reserve(self.layout.tallest + 1)
        with cython.nogil:
            for j in range(self.layout.edge[first], self.layout.edge[end]):
                x[j] *= self.reciprocal[j]
            self.backward_blocks(cython.address(x[0]), first, end, cython.address(gathered[0]))

    def finish_thin(self, x: cython.p_double, out: cython.p_double) -> None:
        """Solve D L'y = x in the thin columns, and write all y to `out` in the caller's order."""
        value, row = cython.address(self.value[0]), cython.address(self.layout.row[0])
        for j in range(self.layout.thin, self.layout.size):
            out[self.layout.order[j]] = x[j]
        for j in range(self.layout.thin - 1, -1, -1):
            p, scaled = self.layout.first[j], x[j] * self.reciprocal[j]
            x[j] = self.gather(self.layout.count[j], value + p, row + p, scaled, x)
            out[self.layout.order[j]] = x[j]

    def scatter(
        self,
        count: int,
        column: cython.p_double,
        rows: cython.p_int,
        known: float,
        x: cython.p_double,
    ) -> None:
        """x -= known times a column of L, whose entries are numbered from 1."""
        p = 1
        while p < count:
            x[rows[p]] -= column[p] * known
            x[rows[p + 1]] -= column[p + 1] * known
            p += 2
        if p == count:
            x[rows[p]] -= column[p] * known

    def gather(
        self,
        count: int,
        column: cython.p_double,
        rows: cython.p_int,
        total: float,
        x: cython.p_double,
    ) -> float:
        """The total less a column of L times x. The nearest row, found last, is read last."""
        while count > 1:
            total -= column[count] * x[rows[count]] + column[count - 1] * x[rows[count - 1]]
            count -= 2
        return total - column[1] * x[rows[1]] if count else total


def new_triangle(layout: Layout) -> Triangle:
    triangle = cython.declare(Triangle, Triangle.__new__(Triangle))
    triangle.layout = layout
    triangle.value, triangle.gathered = scratch(layout.entries + 1), scratch(layout.tallest + 1)
    triangle.reciprocal, triangle.floor = vector(layout.size), vector(layout.size)
    triangle.magnitude, triangle.lost = reserve(layout.size), vector(0)
    triangle.spoilt = indices(layout.blocks)
    return triangle
