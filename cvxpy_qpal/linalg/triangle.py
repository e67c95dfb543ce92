"""The values of L and D: loading, pivots, the simplicial elimination, and the triangular solves."""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, fill, vector
from cython.cimports.cvxpy_qpal.linalg.dense import backward_block, forward_block
from cython.cimports.cvxpy_qpal.linalg.layout import Layout
from cython.cimports.libc.math import copysign, fabs

# A spoilt pivot becomes this share of the terms that cancelled in it: safely above their rounding.
NOISE = cython.declare(cython.double, 1e-14)


class Triangle:
    """L and D in a `Layout`. Everything is in the order of elimination; `reciprocal` is 1 / D."""

    layout: Layout
    value: Vec
    reciprocal: Vec
    floor: Vec
    magnitude: Vec
    gathered: Vec
    replaced: int
    measured: int

    def load(self, values: Vec, diagonal: Vec, floor: Vec) -> None:
        """Store the matrix, given in the caller's order, where its factor will be."""
        fill(self.value, 0.0)
        for p in range(self.layout.source.shape[0]):
            self.value[self.layout.source[p]] = values[p]
        for j in range(self.layout.size):
            k = self.layout.order[j]
            self.value[self.layout.first[j]] = diagonal[k]
            self.floor[j] = floor[k]
        self.replaced = self.measured = 0

    def accept_pivot(self, j: int, pivot: float) -> float:
        """Fix pivot j, all earlier columns being final, and return its reciprocal."""
        if not pivot * copysign(2.0, self.floor[j]) > fabs(self.floor[j]):
            pivot = self.safe_pivot(j, pivot)
        self.reciprocal[j] = 1.0 / pivot
        return 1.0 / pivot

    def safe_pivot(self, j: int, pivot: float) -> float:
        """Replace a pivot that cancellation has spoilt.

        The rest of its column is rounding error too, and dividing that by the floor could swamp
        the later columns. So the size comes from the diagonal of |L||D||L'|, which is summed only
        as far as it is needed.
        """
        if self.replaced == 0:
            fill(self.magnitude, 0.0)
        for k in range(self.measured, j):
            first, top = self.layout.first[k], self.layout.top[k]
            size = fabs(self.value[first])
            for p in range(1, self.layout.count[k] + 1):
                entry = self.value[first + p]
                self.magnitude[self.layout.row[top + p]] += size * entry * entry
        self.measured = j
        self.replaced += 1
        size = max(fabs(self.floor[j]), NOISE * self.magnitude[j], fabs(pivot))
        pivot = copysign(size if size > 0.0 else 1.0, self.floor[j])
        self.value[self.layout.first[j]] = pivot
        return pivot

    def eliminate_thin(self) -> None:
        """Finish each thin column, and take its outer product from the columns to its right."""
        value, target = cython.address(self.value[0]), cython.address(self.layout.target[0])
        column = value
        for j in range(self.layout.thin):
            reciprocal = self.accept_pivot(j, column[0])
            count = cython.cast(cython.long, self.layout.count[j])
            column += 1
            for b in range(count):
                entry = column[b]
                if entry != 0.0:
                    scaled = entry * reciprocal
                    column[b] = scaled
                    for a in range(b):
                        value[target[a]] -= entry * column[a]
                    value[target[b]] -= entry * scaled
                target += b + 1
            column += count

    def forward(self, x: cython.p_double) -> None:
        """Overwrite x with the solution of L y = x."""
        value, row = cython.address(self.value[0]), cython.address(self.layout.row[0])
        gathered = cython.address(self.gathered[0])
        p = 0
        for j in range(self.layout.thin):
            known, end = x[j], p + 1 + self.layout.count[j]
            for q in range(p + 1, end):
                x[row[q]] -= value[q] * known
            p = end
        for s in range(self.layout.blocks):
            j = self.layout.edge[s]
            width, height = self.layout.edge[s + 1] - j, self.layout.count[j] + 1
            block, rows = value + self.layout.first[j], row + self.layout.top[j]
            if width == 1:
                known = x[j]
                for q in range(1, height):
                    x[rows[q]] -= block[q] * known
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
        value, row = cython.address(self.value[0]), cython.address(self.layout.row[0])
        gathered = cython.address(self.gathered[0])
        for s in range(self.layout.blocks - 1, -1, -1):
            j = self.layout.edge[s]
            width, height = self.layout.edge[s + 1] - j, self.layout.count[j] + 1
            block, rows = value + self.layout.first[j], row + self.layout.top[j]
            if width == 1:
                total = x[j]
                for q in range(height - 1, 0, -1):
                    total -= block[q] * x[rows[q]]
                x[j] = total
            elif rows[height - 1] - j == height - 1:
                backward_block(height, width, block, x + j)
            else:
                for q in range(height):
                    gathered[q] = x[rows[q]]
                backward_block(height, width, block, gathered)
                for q in range(width):
                    x[j + q] = gathered[q]
        for j in range(self.layout.thin - 1, -1, -1):
            total, p = x[j], self.layout.first[j]
            # The nearest row was found last, so it is the one to wait for last.
            for q in range(p + self.layout.count[j], p, -1):
                total -= value[q] * x[row[q]]
            x[j] = total


def new_triangle(layout: Layout) -> Triangle:
    triangle = cython.declare(Triangle, Triangle.__new__(Triangle))
    triangle.layout = layout
    triangle.value, triangle.gathered = vector(layout.entries + 1), vector(layout.tallest + 1)
    triangle.reciprocal, triangle.floor = vector(layout.size), vector(layout.size)
    triangle.magnitude = vector(layout.size)
    return triangle
