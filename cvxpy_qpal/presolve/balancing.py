"""Units within a cone, which one factor for all of its rows cannot change.

In |w|^2 <= 2uv or exp(x) <= z, one side may be 1e10 of the other. Each such kind of cone has linear
maps onto itself that move size from one side to the other, and the rows are put through those.
Rotated cones come out as plain second-order ones.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, new_problem
from cython.cimports.cvxpy_qpal.core.scaling import power_of_two
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, new_csc, wrap_csc
from cython.cimports.cvxpy_qpal.presolve.restatement import Restatement
from cython.cimports.libc.math import INFINITY, NAN

# A smaller factor is left out, and one in use is kept until it is wrong by this much.
NOTABLE = cython.declare(cython.double, 16.0)
LARGEST = cython.declare(cython.double, 1e12)  # a point that suggests more has a side that is zero


class Balancing(Restatement):
    """Cone k goes through the map of factors[k]: `expected` of its constants, or `seen` at a point.

    Row i of the cones becomes a times itself plus b times its `partner`. `forward` holds each a and
    b, and `backward` those of the inverse.
    """

    def __init__(self, problem: Problem, seen: Vec | None) -> None:
        self.original, self.expected = problem, expected_factors(problem)
        self.factors = self.expected if seen is None else seen
        given, rows = self.original, self.original.cones.rows
        self.partner = indices(rows)
        self.forward, self.backward = vector(2 * rows), vector(2 * rows)
        self.set_weights()
        room = 2 * given.At.nnz - given.At.start[given.boxes - given.n]
        At, size = new_csc(given.n, given.m, room), given.n + given.m
        self.fill_rows(At)
        At = wrap_csc(given.n, given.m, At.start, At.row, At.value)
        self.reduced = new_problem(given.P, given.q, At.transpose(), At, vector(size), vector(size))
        self.reduced.set_cones(given.cones.unrotated())
        self.fill_vectors()

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow the original's values; True if its constants call for other factors."""
        if differ(expected_factors(self.original), self.expected):
            return True
        if matrices_changed:
            self.fill_rows(self.reduced.At)
            self.reduced.At.transpose_values(self.reduced.A, indices(self.reduced.n))
        self.fill_vectors()
        return False

    def set_weights(self) -> None:
        self.original.cones.balance(self.factors, True, self.partner, self.backward)
        self.original.cones.balance(self.factors, False, self.partner, self.forward)

    def fill_rows(self, At: Csc) -> None:
        """Merge the sorted entries of each row with those of its partner."""
        start, row = cython.address(self.original.At.start[0]), self.original.At.row
        value, first, n = self.original.At.value, self.original.boxes - self.original.n, At.nrows
        place = 0
        for i in range(At.ncols):
            partner, a, b = i, 1.0, 0.0
            if i >= first:
                partner = first + self.partner[i - first]
                a, b = self.forward[2 * (i - first)], self.forward[2 * (i - first) + 1]
            p, r, end = start[i], start[partner], start[partner + (1 if partner != i else 0)]
            while p < start[i + 1] or r < end:
                j, k = row[p] if p < start[i + 1] else n, row[r] if r < end else n
                At.row[place] = min(j, k)
                At.value[place] = (a * value[p] if j <= k else 0.0) + (
                    b * value[r] if k <= j else 0.0
                )
                p, r, place = p + (1 if j <= k else 0), r + (1 if k <= j else 0), place + 1
            At.start[i + 1] = place

    def restate(self, h: Vec, out: Vec) -> None:
        boxes = self.original.boxes
        for i in range(self.partner.shape[0]):
            a, b = self.forward[2 * i], self.forward[2 * i + 1]
            out[boxes + i] = a * h[boxes + i] + b * h[boxes + self.partner[i]]

    def carry(self, weights: Vec, source: Point, target: Point) -> None:
        """Multipliers go through the transpose of a map."""
        boxes = self.original.boxes
        copy(source.w[:boxes], target.w)
        fill(target.w[boxes:], 0.0)
        for i in range(self.partner.shape[0]):
            target.w[boxes + i] += weights[2 * i] * source.w[boxes + i]
            target.w[boxes + self.partner[i]] += weights[2 * i + 1] * source.w[boxes + i]

    def reduce(self, original: Point, reduced: Point) -> None:
        copy(original.x, reduced.x)
        self.carry(self.backward, original, reduced)

    def restore(self, reduced: Point, original: Point) -> None:
        copy(reduced.x, original.x)
        self.carry(self.forward, reduced, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        self.carry(self.forward, reduced, original)


def needs_balancing(problem: Problem) -> bool:
    """Whether a cone is rotated, or its constants are lopsided."""
    return problem.cones.rotated or differ(expected_factors(problem), vector(0))


def is_balanced(problem: Problem, balancing: Balancing | None, point: Point) -> bool:
    """Whether a point of the problem calls for about the factors in use."""
    present = vector(0) if balancing is None else balancing.factors
    return not differ(seen_factors(problem, point), present)


def expected_factors(problem: Problem) -> Vec:
    """From the rows that are constants, as presolve makes of a limit. The others are unknown."""
    first, start = problem.boxes - problem.n, problem.At.start
    for i in range(problem.cones.rows):
        constant = cython.declare(cython.bint, start[first + i] == start[first + i + 1])
        problem.cones.spare[i] = problem.upper[problem.boxes + i] if constant else NAN
    return rounded_factors(problem, vector(problem.cones.rows), INFINITY)


def seen_factors(problem: Problem, point: Point) -> Vec:
    """Those that balance the slacks and multipliers of a point."""
    for i in range(problem.cones.rows):
        Gx = problem.At.column_dot(problem.boxes - problem.n + i, point.x)
        problem.cones.spare[i] = problem.upper[problem.boxes + i] - Gx
    factors = rounded_factors(problem, point.w[problem.boxes :], LARGEST)
    expected = expected_factors(problem)
    for k in range(factors.shape[0]):
        factors[k] = factors[k] if expected[k] == 1 else expected[k]
    return factors


def rounded_factors(problem: Problem, z: Vec, largest: float) -> Vec:
    """Powers of two, for the slacks in `spare`."""
    factors = vector(problem.cones.count)
    fill(factors, 1.0)
    problem.cones.imbalance(problem.cones.spare, z, factors)
    for k in range(factors.shape[0]):
        own = min(max(factors[k], 1.0 / largest), largest)
        factors[k] = 1.0 if 1.0 / NOTABLE < own < NOTABLE else power_of_two(own)
    return factors


def differ(first: Vec, second: Vec) -> bool:
    """Whether two sets of factors do so notably. An empty one is all ones."""
    for k in range(first.shape[0]):
        if not 1.0 / NOTABLE < first[k] / (second[k] if second.shape[0] else 1.0) < NOTABLE:
            return True
    return False
