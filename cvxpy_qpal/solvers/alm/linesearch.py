"""The exact line search along a Newton direction (Algorithm 2), by selection instead of sorting.

Constraint i has the multiplier max(above[i], 0) + min(below[i], 0), and both `above` and `below`
move at `rate[i]` per unit step. So the derivative along the line is piecewise affine:

    -descent + curvature t + sum(entering) c_k max(t - t_k, 0) + sum(leaving) c_k min(t, t_k)

with c = rate^2 / penalty. Every term after the first is positive, so nothing cancels even when
the penalties span twenty orders of magnitude.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, vector
from cython.cimports.cvxpy_qpal.solvers.alm.linesearch import is_active
from cython.cimports.libc.math import INFINITY

# Nearly all steps are shorter than this, so later breakpoints are at first not even computed.
HORIZON = cython.declare(cython.double, 2.0)


class LineSearch:
    """Breakpoint k < `count` is at `time[k]` and changes the curvature by `bend[k]`."""

    def __init__(self, size: int) -> None:
        self.time, self.bend = vector(2 * size), vector(2 * size)

    def minimise(self, above: Vec, below: Vec, rate: Vec, penalty: Vec, smooth: float) -> float:
        """The best step, given the curvature `smooth` of all but the penalty terms.

        The direction is Newton's, so its slope at 0 is minus its curvature there.
        """
        self.collect(above, below, rate, penalty, smooth, HORIZON)
        if self.count == 0:
            return 1.0
        step = self.find_root()
        if step > HORIZON:
            self.collect(above, below, rate, penalty, smooth, INFINITY)
            step = self.find_root()
        return step if step < INFINITY else 1.0

    def collect(
        self, above: Vec, below: Vec, rate: Vec, penalty: Vec, smooth: float, horizon: float
    ) -> None:
        """List the breakpoints before the horizon, and sum the curvature that lasts until it."""
        self.count = 0
        self.curvature = 0.0
        lasting = smooth
        for i in range(rate.shape[0]):
            upper, lower, speed = above[i], below[i], rate[i]
            reach = horizon * speed
            if upper == lower:  # an equality
                lasting += speed * speed / penalty[i]
            elif is_active(upper, lower) or is_active(upper + reach, lower + reach):
                self.add_side(upper, speed, penalty[i], horizon)
                self.add_side(-lower, -speed, penalty[i], horizon)
        self.curvature += lasting
        self.descent = self.curvature
        for k in range(self.count):
            self.descent -= min(self.bend[k], 0.0)

    def add_side(self, excess: float, rate: float, penalty: float, horizon: float) -> None:
        """Account for the term max(excess + t rate, 0)^2 / (2 penalty)."""
        if excess >= 0:
            if not excess + horizon * rate < 0:
                self.curvature += rate * rate / penalty
                return
        elif not excess + horizon * rate > 0:
            return
        self.time[self.count] = -excess / rate
        self.bend[self.count] = abs(rate) * rate / penalty
        self.count += 1

    def find_root(self) -> float:
        """Halve the set of breakpoints that may lie on either side of the root, as in quickselect.

        Those already placed contribute offset + slope t to the derivative.
        """
        offset, slope = -self.descent, self.curvature
        first, end = 0, cython.cast(cython.long, self.count)
        while first < end:
            a, b, c = self.time[first], self.time[(first + end) // 2], self.time[end - 1]
            pivot = max(min(a, b), min(max(a, b), c))
            middle = self.partition(first, end, pivot)
            early_offset, early_slope, late_slope = 0.0, 0.0, 0.0
            for k in range(first, middle):
                early_offset -= self.bend[k] * self.time[k]
                early_slope += max(self.bend[k], 0.0)
            for k in range(middle, end):
                late_slope -= min(self.bend[k], 0.0)
            if not offset + early_offset + (slope + early_slope + late_slope) * pivot >= 0:
                offset += early_offset
                slope += early_slope
                first = middle
                continue
            slope += late_slope
            end = first
            for k in range(first, middle):  # drop the ties too, or they would be kept for ever
                if self.time[k] < pivot:
                    self.time[end], self.bend[end] = self.time[k], self.bend[k]
                    end += 1
                else:
                    slope -= min(self.bend[k], 0.0)
        return -offset / slope

    def partition(self, first: int, end: int, pivot: float) -> int:
        """Move the breakpoints no later than the pivot to the front, and return where they end."""
        middle = first
        for k in range(first, end):
            if not self.time[k] > pivot:
                self.time[k], self.time[middle] = self.time[middle], self.time[k]
                self.bend[k], self.bend[middle] = self.bend[middle], self.bend[k]
                middle += 1
        return middle
