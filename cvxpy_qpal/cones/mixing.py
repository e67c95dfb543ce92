"""Row operations that turn the cones' blocks into a diagonal, so the KKT system keeps its form.

For a small shift, T (H + shift I) T' = D + E inv(C) E', with D and C diagonal. T is the identity
plus links, each of which adds a multiple of one row of a cone to another.

- Three rows are ordered by their length in the problem's matrix, and each is added to the longer
  ones. So a dense row stays the only one.
- Any other cone is second-order. Its tail is a multiple of the identity plus one outer product, a
  column of E, and is added to its head. That costs one long row and one long column.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.blocks import Blocks
from cython.cimports.cvxpy_qpal.cones.triples import diagonalised, triple
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import INFINITY

RIGID = cython.declare(cython.double, 1e30)  # an entry of C whose outer product is absent


class Mixing:
    """Link p adds weight[p] times row source[p] to row target[p]. Cone k's start at first[k].

    The cones with a column in E are `spiked`; that column is their axis. `diagonal` is D and
    `stiffness` is C. The cones' rows are the last columns of At.
    """

    def __init__(self, blocks: Blocks, matrix: Csc) -> None:
        self.blocks, At = blocks, cython.cast(Csc, matrix)
        start = self.blocks.start
        self.count = start.shape[0] - 1
        self.rows = start[self.count]
        self.links = self.spikes = 0
        self.first, self.spiked = indices(self.count + 1), indices(self.count)
        self.source, self.target = indices(self.rows), indices(self.rows)
        for k in range(self.count):
            if start[k + 1] - start[k] == 3:
                self.link_triple(start[k], At, At.ncols - self.rows)
            else:
                self.spiked[self.spikes] = k
                self.spikes += 1
                for i in range(start[k] + 1, start[k + 1]):
                    self.link(i, start[k])
            self.first[k + 1] = self.links
        self.weight, self.diagonal = vector(self.links), vector(self.rows)
        self.stiffness = vector(self.spikes)

    def link(self, source: int, target: int) -> None:
        self.source[self.links], self.target[self.links] = source, target
        self.links += 1

    def link_triple(self, first: int, At: Csc, offset: int) -> None:
        start = cython.address(At.start[offset])
        a, b, c = first, first + 1, first + 2
        if start[a + 1] - start[a] > start[b + 1] - start[b]:
            a, b = b, a
        if start[b + 1] - start[b] > start[c + 1] - start[c]:
            b, c = c, b
        if start[a + 1] - start[a] > start[b + 1] - start[b]:
            a, b = b, a
        self.link(a, b)
        self.link(a, c)
        self.link(b, c)

    def diagonalise(self, shift: Vec) -> None:
        """Set T, D and C from the blocks. Each cone takes the shift of its first row."""
        spike = 0
        for k in range(self.count):
            first, end = self.blocks.start[k], self.blocks.start[k + 1]
            if self.blocks.dropped[k]:
                for i in range(first, end):
                    self.diagonal[i] = INFINITY
                for p in range(self.first[k], self.first[k + 1]):
                    self.weight[p] = 0.0
                if end - first != 3:
                    self.stiffness[spike] = INFINITY
            elif end - first == 3:
                self.diagonalise_triple(k, shift[first])
            else:
                self.diagonalise_arrow(k, spike, shift[first])
            spike += 1 if end - first != 3 else 0

    def diagonalise_triple(self, k: int, shift: float) -> None:
        p = self.first[k]
        a, b, c = self.source[p], self.target[p], self.target[p + 1]
        B = cython.address(self.blocks.entries[9 * k]) - self.blocks.start[k]
        found = diagonalised(
            triple(B[a], B[a + 3], B[a + 6]),
            triple(B[b], B[b + 3], B[b + 6]),
            triple(B[c], B[c + 3], B[c + 6]),
            shift,
        )
        self.weight[p], self.weight[p + 1], self.weight[p + 2] = found.a.x, found.a.y, found.a.z
        self.diagonal[a], self.diagonal[b], self.diagonal[c] = found.b.x, found.b.y, found.b.z

    def diagonalise_arrow(self, k: int, spike: int, shift: float) -> None:
        """Along the axis the block is 2 by 2, with the mean of two eigenvalues on its diagonal."""
        first, roots = self.blocks.start[k], cython.address(self.blocks.roots[3 * k])
        high, low = roots[0] * roots[0] + shift, roots[1] * roots[1] + shift
        mean, across = 0.5 * (high + low), roots[2] * roots[2] + shift
        self.diagonal[first] = high * low / mean
        self.stiffness[spike] = 1.0 / max(mean - across, 1.0 / RIGID)
        factor = (low - mean) / mean
        for p in range(self.first[k], self.first[k + 1]):
            self.weight[p] = factor * self.blocks.axis[self.source[p]]
            self.diagonal[self.source[p]] = across

    def mix(self, v: Vec) -> None:
        """Overwrite v with Tv."""
        for p in range(self.links - 1, -1, -1):
            v[self.target[p]] += self.weight[p] * v[self.source[p]]

    def unmix(self, y: Vec, extra: Vec, image: Vec) -> None:
        """Overwrite y with T'y, and set the image of that under H + shift I.

        The image is inv(T) (Dy - E extra), in which no large eigenvalue meets a rounding error.
        """
        for i in range(self.rows):
            image[i] = self.diagonal[i] * y[i] if y[i] != 0 else 0.0
        for spike in range(self.spikes):
            k = self.spiked[spike]
            for i in range(self.blocks.start[k] + 1, self.blocks.start[k + 1]):
                image[i] -= self.blocks.axis[i] * extra[spike]
        for p in range(self.links):
            image[self.target[p]] -= self.weight[p] * image[self.source[p]]
            y[self.source[p]] += self.weight[p] * y[self.target[p]]
