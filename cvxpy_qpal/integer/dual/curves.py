"""The cost that each entry of v = (x, Ax) has on its own, and the graph of its slope.

An entry costs fee + curvature v^2 / 2 between its bounds. An `optional` one may instead be zero at
no cost, and takes the convex hull of the two: a line from the origin to a *knee*, and the parabola
beyond. That is the perspective bound with the indicator projected out (Frangioni, Gentile, Grande
and Pacifici, "Projected perspective reformulations with applications in design problems", 2011).

The slope w rises with v along straight pieces. On a HELD piece v is constant, and on a FLAT one w.
A plain pair of bounds is HELD, FLAT at w = 0, and HELD.
"""

import cython
from cython.cimports.cvxpy_qpal.integer.dual.curves import Shape
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, vector
from cython.cimports.libc.math import INFINITY, fabs, sqrt

FAR = cython.declare(cython.double, 1e6)  # stands for an absent bound, in the graph alone
LEVEL = cython.declare(cython.double, 1e-11)  # slopes that differ by this are the same
ZERO = cython.declare(cython.double, 1e-9)  # an optional entry below this is off


class Curves:
    """`trace` draws one entry's graph: piece p runs from corner (V[p], W[p]) to the next."""

    V: cython.p_double
    W: cython.p_double
    corners: int

    def __init__(self, lower: Vec, upper: Vec, curvature: Vec) -> None:
        self.curvature = curvature
        size = self.curvature.shape[0]
        self.memory = vector(4 * size)
        self.lower, self.upper = self.memory[:size], self.memory[size : 2 * size]
        self.fee, self.optional = self.memory[2 * size : 3 * size], self.memory[3 * size :]
        copy(lower, self.lower)
        copy(upper, self.upper)

    def trace(self, i: int) -> None:
        low, high, self.corners = self.lower[i], self.upper[i], 0
        if self.optional[i] and (self.fee[i] > 0 or low > 0 or high < 0):
            self.trace_optional(i)
            return
        low = low if low > -INFINITY else min(high, 0.0) - FAR
        high = high if high < INFINITY else max(low, 0.0) + FAR
        self.add(low, -INFINITY)
        self.add(low, self.curvature[i] * low)
        self.add(high, self.curvature[i] * high)
        self.add(high, INFINITY)

    def trace_optional(self, i: int) -> None:
        low, high, curvature = self.lower[i], self.upper[i], self.curvature[i]
        self.add(min(low, 0.0), -INFINITY)
        if low < 0:
            knee = -self.knee(i, -high, -low)
            if low < knee:
                self.add(low, curvature * low)
                self.add(knee, curvature * knee)
            self.add(knee, self.slope_to(i, knee))
            self.add(0.0, self.W[self.corners - 1])
        if high > 0:
            knee = self.knee(i, low, high)
            self.add(0.0, self.slope_to(i, knee))
            self.add(knee, self.W[self.corners - 1])
            if knee < high:
                self.add(knee, curvature * knee)
                self.add(high, curvature * high)
        self.add(max(high, 0.0), INFINITY)

    def add(self, v: float, w: float) -> None:
        """A corner in line with the last piece, or a rounding error above it, only extends it."""
        last = self.corners - 1
        if last >= 0 and v == self.V[last] and w <= self.W[last] + 1e-14 * fabs(w) < INFINITY:
            return
        if last > 0 and (v == self.V[last - 1] or w == self.W[last - 1]):
            last -= 1
        self.V[last + 1], self.W[last + 1], self.corners = v, w, last + 2

    def knee(self, i: int, near: float, far: float) -> float:
        """The distance from zero, between these two, at which the cost of a unit is least."""
        fee, curvature = self.fee[i], self.curvature[i]
        if curvature > 0:
            return clip(sqrt(2.0 * max(fee, 0.0) / curvature), max(near, 0.0), far)
        return far if fee >= 0 else max(near, 0.0)

    def slope_to(self, i: int, knee: float) -> float:
        return 0.5 * self.curvature[i] * knee + self.fee[i] / knee

    def shape(self, piece: int) -> Shape:
        if self.V[piece] == self.V[piece + 1]:
            return Shape.HELD
        return Shape.FLAT if self.W[piece] == self.W[piece + 1] else Shape.SLOPED

    def nearest(self, v: float, w: float) -> int:
        """Of the pieces that have the slope w, the nearest to v. A HELD one wins a tie."""
        best, least = 0, INFINITY
        for p in range(self.corners - 1):
            if self.W[p] - LEVEL <= w <= self.W[p + 1] + LEVEL:
                distance = fabs(v - clip(v, self.V[p], self.V[p + 1]))
                distance += 0.0 if self.shape(p) == Shape.HELD else ZERO
                if distance < least:
                    best, least = p, distance
        return best

    def nearest_flat(self, w: float) -> int:
        """The FLAT piece whose slope is nearest to w, or -1."""
        best = -1
        for p in range(self.corners - 1):
            if self.shape(p) == Shape.FLAT:
                if best < 0 or fabs(self.W[p] - w) < fabs(self.W[best] - w):
                    best = p
        return best

    def share(self, i: int, v: float) -> float:
        """The value of the indicator at which an optional entry costs least."""
        low, high = self.lower[i], self.upper[i]
        if self.fee[i] < 0 and low <= 0 <= high:
            return 1.0
        if fabs(v) <= ZERO:
            return 0.0
        knee = self.knee(i, low, high) if v > 0 else self.knee(i, -high, -low)
        return fabs(v) / knee if fabs(v) < knee else 1.0

    def best_value(self, i: int, w: float) -> float:
        """The v between the bounds at which cost - w v is least. It may be infinite."""
        if self.curvature[i] > 0:
            return clip(w / self.curvature[i], self.lower[i], self.upper[i])
        return self.upper[i] if w > 0 else self.lower[i]

    def cost(self, i: int, v: float) -> float:
        """When the entry is on."""
        return self.fee[i] + 0.5 * self.curvature[i] * v * v


def clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)
