"""Where each entry stands on its curve: the working set, with its two tests."""

import cython
from cython.cimports.cvxpy_qpal.integer.dual.curves import Curves, Shape, clip
from cython.cimports.cvxpy_qpal.integer.stores import loaded, stored
from cython.cimports.cvxpy_qpal.linalg.arrays import indices, vector
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy

FEASIBLE = cython.declare(cython.double, 1e-9)
ROUNDING = cython.declare(cython.double, 1e-13)
OVERSHOOT = cython.declare(cython.double, 1e-11)  # of a multiplier, for the sake of a larger pivot


class Seats:
    """Entry i stands on `piece[i]` of its curve, and behaves as a piece of `shape[i]` does.

    A HELD entry aims at v = anchor, a FLAT one at w = anchor, and a SLOPED one at w = curvature v.
    v belongs in [low, high] at the end, and w stays in [least, most] throughout. Where the shape
    is not the piece's own, the entry waits at one point of the piece, until a test moves it.
    """

    length: float

    def __init__(self, curves: Curves) -> None:
        self.curves = curves
        size = self.curves.lower.shape[0]
        self.memory, self.marks, self.close = vector(5 * size), indices(2 * size), indices(size)
        self.low, self.high = self.memory[:size], self.memory[size : 2 * size]
        self.least, self.most = self.memory[2 * size : 3 * size], self.memory[3 * size : 4 * size]
        self.anchor = self.memory[4 * size :]
        self.shape, self.piece = self.marks[:size], self.marks[size:]

    def save(self, store: cython.p_double) -> cython.p_double:
        """Six doubles an entry."""
        memcpy(store, cython.address(self.marks[0]), 4 * self.marks.shape[0])
        return stored(self.memory, store + self.shape.shape[0])

    def load(self, store: cython.p_double) -> cython.p_double:
        memcpy(cython.address(self.marks[0]), store, 4 * self.marks.shape[0])
        return loaded(self.memory, store + self.shape.shape[0])

    def take(self, i: int, piece: int, shape: Shape, v: float, w: float) -> None:
        """Stand on a piece of the curve that was last traced, near (v, w)."""
        V, W = self.curves.V + piece, self.curves.W + piece
        self.piece[i], self.shape[i] = piece, shape
        if shape != Shape.FLAT:
            self.low[i], self.high[i], self.least[i], self.most[i] = -INFINITY, INFINITY, W[0], W[1]
            self.anchor[i] = clip(v, V[0], V[1])
            return
        self.low[i], self.high[i], self.least[i], self.most[i] = V[0], V[1], -INFINITY, INFINITY
        self.anchor[i] = clip(w, W[0], W[1])
        if self.curves.shape(piece) == Shape.SLOPED:
            self.low[i] = self.high[i] = self.anchor[i] / self.curves.curvature[i]

    def next_piece(self, i: int, direction: int) -> int:
        """Trace the curve, and find where an entry goes that leaves its seat up or down it."""
        self.curves.trace(i)
        piece = self.piece[i]
        return piece + direction if self.curves.shape(piece) == self.shape[i] else piece

    def most_violated(self, v: cython.p_double) -> int:
        """The entry that is farthest from its piece, or -1 if all are on theirs."""
        low, high = cython.address(self.low[0]), cython.address(self.high[0])
        worst, largest = -1, FEASIBLE
        for i in range(self.low.shape[0]):
            violation = max(low[i] - v[i], v[i] - high[i])
            if violation > largest and violation > ROUNDING * fabs(v[i]):
                worst, largest = i, violation
        return worst

    def first_blocked(
        self, w: cython.p_double, dw: cython.p_double, limit: float, pivot: float
    ) -> int:
        """The entry whose multiplier ends a step along dw, or -1. `length` is that of the step.

        As in Harris's ratio test, the fastest is taken of those that nearly tie.
        """
        least, most, count = cython.address(self.least[0]), cython.address(self.most[0]), 0
        self.length = limit
        for i in range(self.low.shape[0]):
            speed = fabs(dw[i])
            room = max(most[i] - w[i] if dw[i] > 0 else w[i] - least[i], 0.0)
            if room < limit * speed and speed > pivot:
                limit = min((room + OVERSHOOT) / speed, limit)
                self.close[count] = i
                count += 1
        if limit == self.length:
            return -1
        blocked, fastest = -1, 0.0
        for k in range(count):
            j = self.close[k]
            speed = fabs(dw[j])
            length = max(most[j] - w[j] if dw[j] > 0 else w[j] - least[j], 0.0) / speed
            if length <= limit and speed > fastest:
                blocked, fastest, self.length = j, speed, length
        return blocked
