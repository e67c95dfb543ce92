"""The same problem as seen from a point near its solution, where no digit is spent on the way.

This is one round of iterative refinement for QPs (Weber, Sager and Gleixner, "Solving quadratic
programs to high precision using scaled iterative refinement", 2019). With x = c + d and prices p
on the equalities, the new cost is q + Pc + A'p and the new bounds are the old less (c, Ac). The
first takes a fee out, the second a far origin. Scaling then magnifies what is left.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import (
    Point,
    Problem,
    Reduction,
    new_point,
    new_problem,
)
from cython.cimports.cvxpy_qpal.linalg.arrays import vector
from cython.cimports.cvxpy_qpal.linalg.exact import Sum, plus, rounded
from cython.cimports.libc.math import INFINITY, fabs

# A distance or a cost below this share of its terms is rounding. Magnified, it would pose as a
# conflict between dependent rows, or as a slope along a flat direction.
NOISE = cython.declare(cython.double, 5e-16)
ROOM = cython.declare(cython.double, 1e-15)  # with NOISE, well within what the monitor allows
# A multiplier within this share of the largest is too well known to change its sign.
DOMINANT = cython.declare(cython.double, 1e-4)
ON_BOUND = cython.declare(cython.double, 1e-13)  # of the terms of an entry of v


class Recentring(Reduction):
    """`centre` holds c and p.

    A heavy penalty is a fee on inequalities. So those within `reach` of a bound, with a dominant
    multiplier, are `held` there as equalities; a reach of zero holds none. That is a guess, which
    the monitor checks by the signs of the multipliers.

    Totals that should agree differ by rounding, and an engine leaves that on any row, however
    small. If it is `yielding`, each row has room for the rounding of its own terms.
    """

    def __init__(
        self, problem: Problem, point: Point, reach: float, yielding: bool = False
    ) -> None:
        self.original, self.yielding = problem, yielding
        given = self.original
        size = given.n + given.m
        self.centre, self.side, self.held = new_point(given.n, given.m), vector(size), 0
        self.centre.assign(point)
        given.evaluate(self.centre)
        if reach > 0:
            self.hold(reach)
        lower, upper = vector(size), vector(size)
        self.reduced = new_problem(given.P, vector(given.n), given.A, given.At, lower, upper)
        self.reduced.set_cones(given.cones)
        self.refresh(False)

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow the original's values from the same centre. `reduced` stays the same problem."""
        self.move_bounds()
        self.move_costs()
        return False

    def hold(self, reach: float) -> None:
        size, largest = self.side.shape[0], 0.0
        for i in range(size):
            largest = max(self.original.force(i, self.centre.w[i]), largest)
        for i in range(size):
            low, high = self.original.lower[i], self.original.upper[i]
            if low < high and self.original.force(i, self.centre.w[i]) > DOMINANT * largest:
                value = self.original.exact_value(i, self.centre.x)
                gap = distance(value, high if self.centre.w[i] > 0 else low)
                if fabs(gap) <= reach + ON_BOUND * value.terms:
                    self.side[i] = 1.0 if self.centre.w[i] > 0 else -1.0
                    self.held += 1

    def move_bounds(self) -> None:
        for i in range(self.side.shape[0]):
            low, high = self.original.lower[i], self.original.upper[i]
            if self.side[i]:
                low = high = high if self.side[i] > 0 else low
            if low != high or i >= self.original.boxes:
                self.centre.w[i] = 0.0
            value = self.original.exact_value(i, self.centre.x)
            is_row = cython.declare(cython.bint, self.original.n <= i < self.original.boxes)
            room = ROOM * value.terms if self.yielding and is_row else 0.0
            self.reduced.lower[i] = distance(value, low) - room
            self.reduced.upper[i] = distance(value, high) + room

    def move_costs(self) -> None:
        self.original.multiply_hessian(self.centre.x, self.centre.Px)
        for j in range(self.original.n):
            cost = self.original.exact_stationarity(j, self.centre)
            self.reduced.q[j] = rounded(cost) if fabs(rounded(cost)) > NOISE * cost.terms else 0.0

    def reduce(self, original: Point, reduced: Point) -> None:
        for j in range(self.original.n):
            reduced.x[j] = original.x[j] - self.centre.x[j]
        for i in range(self.side.shape[0]):
            reduced.w[i] = original.w[i] - self.centre.w[i]

    def restore(self, reduced: Point, original: Point) -> None:
        """A variable on a bound comes back exactly on it."""
        for j in range(self.original.n):
            low, high, step = self.original.lower[j], self.original.upper[j], reduced.x[j]
            if self.side[j]:
                original.x[j] = high if self.side[j] > 0 else low
            elif step <= self.reduced.lower[j] or step >= self.reduced.upper[j]:
                original.x[j] = low if step <= self.reduced.lower[j] else high
            else:
                original.x[j] = min(max(self.centre.x[j] + step, low), high)
        for i in range(self.side.shape[0]):
            weight = self.centre.w[i] + reduced.w[i]
            original.w[i] = weight if weight * self.side[i] >= 0 else 0.0


def distance(value: Sum, bound: float) -> float:
    """The bound less the value."""
    if fabs(bound) == INFINITY:
        return bound
    difference = -rounded(plus(value, -bound))
    return difference if fabs(difference) > NOISE * value.terms else 0.0
