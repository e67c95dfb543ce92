"""Units within a cone, which one factor for all of its rows cannot change.

CVXPY writes |x|^2 <= t as |(1 - t, 2x)| <= 1 + t. For a t of 1e-10, or of 1e10, that hides the
constraint in the last digits. Each kind of cone has linear maps onto itself that move size from one
side to the other, and the rows are put through those.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.cones.product import ConeKind
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_problem
from cython.cimports.cvxpy_qpal.core.scaling import power_of_two
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, new_csc, wrap_csc
from cython.cimports.libc.math import INFINITY, fabs, sqrt

# A smaller factor is left out, and an expected one is kept until it is wrong by this much.
NOTABLE = cython.declare(cython.double, 16.0)
LARGEST = cython.declare(cython.double, 1e9)  # a point that suggests more has a side that is zero


class Balancing(Reduction):
    """Cone k goes through the map of factors[k].

    Row i of the cones becomes a (row + partner) + b (row - partner), which is exact where one of
    the two cancels. `forward` holds each a and b, and `backward` those of the inverse.
    """

    def __init__(self, problem: Problem, factors: Vec) -> None:
        self.original, self.factors = problem, factors
        given, cones = self.original, self.original.cones
        self.partner, inverses = indices(cones.rows), vector(cones.count)
        self.forward, self.backward = vector(2 * cones.rows), vector(2 * cones.rows)
        for k in range(cones.count):
            inverses[k] = 1.0 / self.factors[k]
        cones.automorphism(inverses, self.partner, self.backward)
        cones.automorphism(self.factors, self.partner, self.forward)
        room = 2 * given.At.nnz - given.At.start[given.boxes - given.n]
        At, size = new_csc(given.n, given.m, room), given.n + given.m
        self.fill_rows(At)
        At = wrap_csc(given.n, given.m, At.start, At.row, At.value)
        self.reduced = new_problem(given.P, given.q, At.transpose(), At, vector(size), vector(size))
        self.reduced.set_cones(cones)
        self.fill_vectors()

    def is_expected(self) -> bool:
        """Whether the original's limits call for about these factors."""
        now = expected_factors(self.original)
        for k in range(self.factors.shape[0]):
            if not 1.0 / NOTABLE <= (now[k] if len(now) else 1.0) / self.factors[k] <= NOTABLE:
                return False
        return True

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow the original's values. `reduced` stays the same problem."""
        if matrices_changed:
            self.fill_rows(self.reduced.At)
            self.reduced.At.transpose_values(self.reduced.A, indices(self.reduced.n))
        self.fill_vectors()
        return False

    def mixed(self, i: int, own: float, other: float) -> float:
        return self.forward[2 * i] * (own + other) + self.forward[2 * i + 1] * (own - other)

    def fill_rows(self, At: Csc) -> None:
        """Merge the sorted entries of each row with those of its partner."""
        start, row = cython.address(self.original.At.start[0]), self.original.At.row
        value, first, n = self.original.At.value, self.original.boxes - self.original.n, At.nrows
        place = 0
        for i in range(At.ncols):
            partner = i if i < first else first + self.partner[i - first]
            p, r = start[i], start[partner]
            while p < start[i + 1] or r < start[partner + 1]:
                j, k = row[p] if p < start[i + 1] else n, row[r] if r < start[partner + 1] else n
                own, other = value[p] if j <= k else 0.0, value[r] if k <= j else 0.0
                At.row[place] = min(j, k)
                At.value[place] = own if i < first else self.mixed(i - first, own, other)
                p, r, place = p + (1 if j <= k else 0), r + (1 if k <= j else 0), place + 1
            At.start[i + 1] = place

    def fill_vectors(self) -> None:
        boxes = self.original.boxes
        copy(self.original.lower, self.reduced.lower)
        copy(self.original.upper, self.reduced.upper)
        for i in range(self.partner.shape[0]):
            own, other = (
                self.original.upper[boxes + i],
                self.original.upper[boxes + self.partner[i]],
            )
            self.reduced.lower[boxes + i] = self.reduced.upper[boxes + i] = self.mixed(
                i, own, other
            )

    def carry(self, weights: Vec, source: Point, target: Point) -> None:
        """Multipliers go through the transpose of a map."""
        boxes = self.original.boxes
        copy(source.w[:boxes], target.w)
        fill(target.w[boxes:], 0.0)
        for i in range(self.partner.shape[0]):
            a, b, y = weights[2 * i], weights[2 * i + 1], source.w[boxes + i]
            if self.partner[i] == i:
                target.w[boxes + i] += 2.0 * a * y
            else:
                target.w[boxes + i] += (a + b) * y
                target.w[boxes + self.partner[i]] += (a - b) * y

    def reduce(self, original: Point, reduced: Point) -> None:
        copy(original.x, reduced.x)
        self.carry(self.backward, original, reduced)

    def restore(self, reduced: Point, original: Point) -> None:
        copy(reduced.x, original.x)
        self.carry(self.forward, reduced, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        self.carry(self.forward, reduced, original)


def expected_factors(problem: Problem) -> Vec:
    """For cones that limit a square, from the limit. Empty if none is notable."""
    factors = vector(problem.cones.count)
    fill(factors, 1.0)
    for k in range(problem.cones.count):
        first, size = problem.cones.start[k], problem.cones.start[k + 1] - problem.cones.start[k]
        if problem.cones.kind[k] == ConeKind.SECOND_ORDER and size > 2:
            factors[k] = expected_factor(problem, problem.boxes - problem.n + first)
    return worthwhile(factors)


def expected_factor(problem: Problem, head: int) -> float:
    """The first two rows must hold one variable, which cancels in their sum or difference."""
    p, h = problem.At.start[head], cython.address(problem.upper[problem.n + head])
    if problem.At.start[head + 1] != p + 1 or problem.At.start[head + 2] != p + 2:
        return 1.0
    j, first, second = problem.At.row[p], problem.At.value[p], problem.At.value[p + 1]
    if problem.At.row[p + 1] != j or fabs(first) != fabs(second) or first == 0:
        return 1.0
    sign = second / first
    ratio = (h[0] + sign * h[1] - 2.0 * first * ceiling(problem, j, -first)) / (h[0] - sign * h[1])
    return sqrt(ratio if sign < 0 else 1.0 / ratio) if 0 < ratio < INFINITY else 1.0


def ceiling(problem: Problem, j: int, way: float) -> float:
    """How far a variable may go one way, by its bounds and by each row as if alone in it."""
    sign = 1.0 if way > 0 else -1.0
    most = problem.upper[j] if way > 0 else -problem.lower[j]
    for p in range(problem.A.start[j], problem.A.start[j + 1]):
        i, entry = problem.n + problem.A.row[p], sign * problem.A.value[p]
        if i < problem.boxes and problem.lower[i] < problem.upper[i] and entry != 0:
            limit = (problem.upper[i] if entry > 0 else problem.lower[i]) / entry
            most = min(limit if limit > 0 else INFINITY, most)
    return sign * most


def seen_factors(problem: Problem, point: Point) -> Vec:
    """Those that balance the slacks and multipliers of a point. Empty if none is notable."""
    cones, factors = problem.cones, vector(problem.cones.count)
    for i in range(cones.rows):
        Gx = problem.At.column_dot(problem.boxes - problem.n + i, point.x)
        cones.spare[i] = problem.upper[problem.boxes + i] - Gx
    cones.imbalance(cones.spare, point.w[problem.boxes :], factors)
    for k in range(cones.count):
        factors[k] = min(max(factors[k], 1.0 / LARGEST), LARGEST)
    return worthwhile(factors)


def worthwhile(factors: Vec) -> Vec:
    count = 0
    for k in range(factors.shape[0]):
        if 1.0 / NOTABLE < factors[k] < NOTABLE:
            factors[k] = 1.0
        else:
            factors[k], count = power_of_two(factors[k]), factors.shape[0]
    return factors[:count]
