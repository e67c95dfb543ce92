"""A first guess at the units of the variables and rows, which tells rounding noise from data.

A tiny entry may mean a tiny unit, or nothing: the sample variance of cash, the tail of a bell
curve. A unit shows in all of a variable's data alike, and noise only in some.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import INFINITY, exp, fabs, log, sqrt

# Curvature below this share of the largest, both as given and in the units of A, sets no unit.
SLIGHT = cython.declare(cython.double, 1e-7)
NEGATIVE = cython.declare(cython.double, 1e-4)  # nor does a negative one below this share
# A unit that lifts a cost to this multiple of the others comes from noise. Tails also hold every
# size between noise and data, so then no cost is lifted beyond the second multiple.
ABSURD_COST = cython.declare(cython.double, 1e10)
HIGH_COST = cython.declare(cython.double, 1e2)
NOISE = cython.declare(cython.double, 1e-14)  # of the largest entry in a row or a column
NOISY_ROW = cython.declare(cython.double, 1e-12)  # of the largest row in a cone
LARGE_ENTRY = cython.declare(cython.double, 1e4)
TRUSTED = cython.declare(cython.double, 1e4)  # the largest factor on units that are trusted


class Units:
    """Fills `factor`, and a `ceiling` that equilibration must not raise it above.

    `curvature` is the size of P's diagonal, or zero where it is not `counted`.
    """

    def __init__(self, problem: Problem, factor: Vec) -> None:
        self.problem, self.factor = problem, factor
        self.curvature, self.counted = vector(self.problem.n), vector(self.problem.n)
        self.ceiling = vector(self.factor.shape[0])
        fill(self.counted, 1.0)

    def read_curvature(self) -> None:
        for j in range(self.problem.n):
            for p in range(self.problem.P.start[j], self.problem.P.start[j + 1]):
                if self.problem.P.row[p] == j:
                    self.curvature[j] = self.problem.P.value[p] * self.counted[j]
        least = NEGATIVE * norm_inf(self.curvature)
        for j in range(self.problem.n):
            entry = self.curvature[j]
            self.curvature[j] = fabs(entry) if entry > 0 or -entry > least else 0.0

    def guess(self) -> None:
        """Undo mixed units, which Ruiz's method alone does not: it has many fixed points."""
        fill(self.counted, 1.0)
        fill(self.ceiling, INFINITY)
        self.read_curvature()
        self.discount_curvature()
        self.balance()
        if self.limit_by_cost():  # the noise has had a say in every factor, so begin again
            fill(self.ceiling, INFINITY)
            fill(self.factor, 1.0)
            self.balance()
            self.limit_by_cost()

    def trust(self) -> None:
        """Take the units as given, and let equilibration change them only so far."""
        fill(self.ceiling, TRUSTED)
        self.read_curvature()

    def discount_curvature(self) -> None:
        n, least, slight = self.problem.n, SLIGHT * norm_inf(self.curvature), 0
        for j in range(n):
            slight += 1 if 0 < self.curvature[j] < least else 0
        if slight == 0:
            return
        self.centre_entries(True)
        least_in_rows = 0.0
        for j in range(n):
            if self.curvature[j] >= least:
                least_in_rows = max(SLIGHT * self.curvature[j] * self.factor[j] ** 2, least_in_rows)
        for j in range(n):
            if self.curvature[j] < least and self.problem.A.start[j + 1] > self.problem.A.start[j]:
                if 0 < self.curvature[j] * self.factor[j] ** 2 < least_in_rows:
                    self.curvature[j] = self.counted[j] = 0.0
        fill(self.factor, 1.0)

    def balance(self) -> None:
        """A variable with curvature takes its unit from that, and the rest follow through A."""
        mean, curved = 0.0, 0
        for j in range(self.problem.n):
            if self.curvature[j] > 0:
                mean += log(self.curvature[j])
                curved += 1
        mean = exp(mean / max(curved, 1))
        for j in range(self.problem.n):
            if self.curvature[j] > 0:
                self.factor[j] = sqrt(mean / self.curvature[j])
        if 0 < curved < self.problem.n and norm_inf(self.problem.A.value) > LARGE_ENTRY:
            self.follow_curved()
        self.centre_entries(False)

    def follow_curved(self) -> None:
        """Bring down a column that dwarfs the curved variables in its rows, as data in cents do.

        Centring would take many passes to get there.
        """
        n = self.problem.n
        for i in range(self.problem.m):
            high = 0.0
            for p in range(self.problem.At.start[i], self.problem.At.start[i + 1]):
                j = self.problem.At.row[p]
                if self.curvature[j] > 0:
                    high = max(fabs(self.problem.At.value[p]) * self.factor[j], high)
            self.factor[n + i] = 1.0 / high if high > 0 else 0.0
        self.share_in_cones()
        for j in range(n):
            if self.curvature[j] == 0:
                middle = middle_entry(self.problem.A, j, self.factor, n)
                self.factor[j] = 1.0 / middle if middle > LARGE_ENTRY else 1.0

    def centre_entries(self, all_columns: bool) -> None:
        """Centre on one the range of each row of A, and of each column that has no curvature."""
        n = self.problem.n
        for _ in range(2):
            for i in range(self.problem.m):
                self.factor[n + i] = 1.0 / middle_entry(self.problem.At, i, self.factor, 0)
            self.share_in_cones()
            for j in range(n):
                if all_columns or self.curvature[j] == 0:
                    own = 1.0 / middle_entry(self.problem.A, j, self.factor, n)
                    self.factor[j] = min(own, self.ceiling[j])

    def share_in_cones(self) -> None:
        """Give each cone the middle of its rows' factors, leaving out noise and constants."""
        for k in range(self.problem.cones.count if self.problem.has_cones else 0):
            first = self.problem.boxes + self.problem.cones.start[k]
            end, low, high = self.problem.boxes + self.problem.cones.start[k + 1], INFINITY, 0.0
            for i in range(first, end):
                low = min(self.factor[i] if self.has_unit(i) else INFINITY, low)
            for i in range(first, end):
                if self.has_unit(i) and NOISY_ROW * self.factor[i] < low:
                    high = max(self.factor[i], high)
            for i in range(first, end):
                self.factor[i] = sqrt(low * high) if high > 0 else 1.0

    def has_unit(self, i: int) -> bool:
        start = cython.address(self.problem.At.start[i - self.problem.n])
        return self.factor[i] > 0 and start[0] < start[1]

    def limit_by_cost(self) -> bool:
        """Set ceilings if a cost has been lifted absurdly, and say whether one has.

        The usual cost is the largest given one, under a mean factor in which huge ones count
        little. If the factors undo units, no scaled cost is far above that.
        """
        inverses, costs, highest = 0.0, 0, 0.0
        for j in range(self.problem.n):
            if self.problem.q[j] != 0:
                inverses += 1.0 / self.factor[j]
                costs += 1
                highest = max(fabs(self.problem.q[j]) * self.factor[j], highest)
        usual = norm_inf(self.problem.q) * costs / inverses if costs else INFINITY
        if not highest > ABSURD_COST * usual:
            return False
        highest = 0.0
        for j in range(self.problem.n):
            cost = fabs(self.problem.q[j]) * self.factor[j]
            highest = max(cost if cost <= HIGH_COST * usual else 0.0, highest)
        for j in range(self.problem.n):
            if fabs(self.problem.q[j]) * self.factor[j] > highest:
                self.factor[j] = self.ceiling[j] = highest / fabs(self.problem.q[j])
                self.curvature[j] = self.counted[j] = 0.0
        return True


def middle_entry(matrix: Csc, j: int, factor: Vec, offset: int) -> float:
    """The geometric mean of column j's extreme entries, noise left out and the range capped."""
    high, low = 0.0, INFINITY
    for p in range(matrix.start[j], matrix.start[j + 1]):
        entry = fabs(matrix.value[p]) * factor[offset + matrix.row[p]]
        high = max(entry, high)
        low = min(entry if entry > 0 else INFINITY, low)
    if low < NOISE * high:
        low = high
        for p in range(matrix.start[j], matrix.start[j + 1]):
            entry = fabs(matrix.value[p]) * factor[offset + matrix.row[p]]
            low = min(entry if entry >= NOISE * high else INFINITY, low)
    return sqrt(high) * sqrt(max(low, 1e-6 * high)) if high > 0 else 1.0
