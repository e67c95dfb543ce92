"""Which integer to branch on, by what branching on it has gained before: its pseudo-costs.

As in the domain, side 2j raises the lower bound of variable j, and side 2j + 1 lowers the upper.
"""

import cython
from cython.cimports.cvxpy_qpal.integer.domain import Domain
from cython.cimports.cvxpy_qpal.integer.rounding import fraction, is_fractional
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, indices, vector
from cython.cimports.libc.math import INFINITY, fabs, floor

RELIABLE = cython.declare(cython.double, 1.0)  # trials of each side, after which none is probed
SLIGHT = cython.declare(cython.double, 0.03)  # of the mean gain: what a side scores that has none


class Branching:
    """`gains` adds up those of each side's `trials`, by unit of distance, and `total` those of all.

    The first `count` of `candidates` are the fractional integers, at the node's `values`.
    """

    total: cython.p_double
    seen: cython.p_double
    count: int

    def __init__(self, domain: Domain, integers: Ints) -> None:
        self.domain, self.integers = domain, integers
        n, count = self.domain.lower.shape[0], self.integers.shape[0]
        self.values, self.gains, self.trials = vector(n), vector(2 * n), vector(2 * n)
        self.candidates, self.scores = indices(count), vector(count)

    def learn(self, side: int, distance: float, gain: float) -> None:
        if distance > 1e-3 and gain < INFINITY:
            rate = max(gain, 0.0) / distance
            self.gains[side] += rate
            self.trials[side] += 1.0
            self.total[side & 1] += rate
            self.seen[side & 1] += 1.0

    def expected(self, side: int) -> float:
        if self.trials[side]:
            return self.distance(side) * self.gains[side] / self.trials[side]
        return self.distance(side) * self.total[side & 1] / max(self.seen[side & 1], 1.0)

    def distance(self, side: int) -> float:
        return fabs(self.split(side) - self.values[side // 2])

    def split(self, side: int) -> float:
        """The new bound of a child. Both have a smaller range, even if the value is whole."""
        j = side // 2
        below = min(max(floor(self.values[j]), self.domain.lower[j]), self.domain.upper[j] - 1.0)
        return below if side & 1 else below + 1.0

    def score(self, up: float, down: float) -> float:
        least = SLIGHT * (self.total[0] + self.total[1]) / (self.seen[0] + self.seen[1] + 1.0)
        return max(up, least) * max(down, least)

    def is_reliable(self, j: int) -> bool:
        return min(self.trials[2 * j], self.trials[2 * j + 1]) >= RELIABLE

    def gather(self, values: Vec) -> int:
        """Take a node's values, and return the number of candidates."""
        self.count = 0
        for k in range(self.integers.shape[0]):
            j = self.integers[k]
            self.values[j] = values[j]
            if is_fractional(values[j]) and self.domain.lower[j] < self.domain.upper[j]:
                score = self.score(self.expected(2 * j), self.expected(2 * j + 1))
                self.candidates[self.count] = j
                self.scores[self.count] = score if score > 0 else fraction(values[j]) - 1.0
                self.count += 1
        return self.count

    def take_best(self) -> int:
        """Remove the candidate with the highest score, and return it."""
        best = 0
        for k in range(self.count):
            best = k if self.scores[k] > self.scores[best] else best
        j, self.count = self.candidates[best], self.count - 1
        self.candidates[best], self.scores[best] = (
            self.candidates[self.count],
            self.scores[self.count],
        )
        return j

    def last_resort(self) -> int:
        """An integer that is not fixed, or -1: the least whole, and of those one that is in use."""
        best, most = -1, -1.0
        for k in range(self.integers.shape[0]):
            j = self.integers[k]
            score = fraction(self.values[j]) + (1e-13 if self.values[j] != 0 else 0.0)
            if score > most and self.domain.lower[j] < self.domain.upper[j]:
                best, most = j, score
        return best

    def easiest_side(self) -> int:
        """For a dive: the shortest move, but a binary is only set, since that decides more."""
        best, least = -1, INFINITY
        for k in range(self.count):
            j = self.candidates[k]
            sides = 1 if self.domain.lower[j] == 0 and self.domain.upper[j] == 1 else 2
            for side in range(2 * j, 2 * j + sides):
                if self.distance(side) < least:
                    best, least = side, self.distance(side)
        return best
