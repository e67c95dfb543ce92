"""A change of units that brings the matrices, the solution and the objective near size one.

With D = factor[:n] and E = factor[n:], the scaled data are cost DPD, cost Dq and EAD. Every factor
is a power of two, so scaling is exact and a variable on a bound comes back exactly on it. The rows
of a cone share one factor.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_problem
from cython.cimports.cvxpy_qpal.core.units import Units
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, clone, fill, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.string import memcpy

# Scaling is kept through updates until some size has moved by this factor.
DRIFT = cython.declare(cython.double, 1024.0)
# How far the costs may draw x beyond a forced size. The constants in cones tell the size well: on
# CBLIB's second-order problems the larger factor takes a quarter more factorisations.
BEYOND = cython.declare(cython.double, 1e3)
BEYOND_CONES = cython.declare(cython.double, 4.0)


class Scaling(Reduction):
    """v[i] of the original problem is unit[i] times v[i] of the reduced one.

    `rows_only` leaves the variables and the objective in their units. `trusts_units` starts from
    the units as given, which makes a second opinion for a solve that stalls.
    """

    def __init__(
        self, problem: Problem, passes: int, rows_only: bool = False, trusts_units: bool = False
    ) -> None:
        Reduction.__init__(self, problem)
        given = self.original
        size = given.n + given.m
        self.passes, self.rows_only, self.trusts_units = passes, rows_only, trusts_units
        self.unit, self.factor = vector(size), vector(size)
        self.units = Units(problem, self.factor)
        self.largest, self.curvature = vector(size), self.units.curvature
        P, A, At = given.P.twin(), given.A.twin(), given.At.twin()
        self.reduced = new_problem(P, clone(given.q), A, At, vector(size), vector(size))
        self.reduced.set_cones(given.cones)
        with cython.nogil:
            self.choose()

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow a change of the original's values; say whether the scaled matrices changed."""
        stale = cython.declare(cython.bint, False)
        if matrices_changed:
            self.units.read_curvature()
        if self.rows_only:
            stale = matrices_changed
        elif self.passes:
            stale = drifted(self.primal_size()) or drifted(self.cost * self.objective_size())
            stale = stale or (matrices_changed and self.measure_entries(0.0) > DRIFT)
        if stale:
            self.choose()
            return True
        if matrices_changed:
            self.scale_matrices()
        self.scale_vectors()
        return matrices_changed

    def choose(self) -> None:
        """Equilibrate the KKT matrix by Ruiz's method, then fix the two overall sizes."""
        n, size = self.original.n, self.factor.shape[0]
        fill(self.factor, 1.0)
        self.cost = 1.0
        if self.passes and self.rows_only:
            self.normalise_rows()
        elif self.passes:
            if self.trusts_units:
                self.units.trust()
            else:
                self.units.guess()
            weight = 1.0 / self.typical_curvature()
            for _ in range(self.passes):
                if self.measure_entries(weight) < 2.0:
                    break
                for i in range(size):
                    own = self.factor[i] / sqrt(self.largest[i])
                    self.factor[i] = min(own, self.units.ceiling[i])
            reach = self.primal_size()
            for i in range(size):
                self.factor[i] = power_of_two(self.factor[i] * (reach if i < n else 1.0 / reach))
            self.cost = power_of_two(1.0 / self.objective_size())
        for i in range(size):
            self.unit[i] = self.factor[i] if i < n else 1.0 / self.factor[i]
        self.scale_matrices()
        self.scale_vectors()

    def normalise_rows(self) -> None:
        self.measure_entries(0.0)
        for i in range(self.original.n, self.factor.shape[0]):
            self.factor[i] = power_of_two(1.0 / self.largest[i])

    def measure_entries(self, cost: float) -> float:
        """Put each KKT row's largest scaled entry in `largest`; return the worst ratio to one."""
        n = self.original.n
        fill(self.largest, 0.0)
        for j in range(n):
            high, own = 0.0, self.factor[j]
            for p in range(self.original.P.start[j], self.original.P.start[j + 1]):
                high = max(
                    fabs(self.original.P.value[p]) * self.factor[self.original.P.row[p]], high
                )
            high *= cost * own
            for p in range(self.original.A.start[j], self.original.A.start[j + 1]):
                i = n + self.original.A.row[p]
                entry = fabs(self.original.A.value[p]) * self.factor[i] * own
                high = max(entry, high)
                self.largest[i] = max(entry, self.largest[i])
            self.largest[j] = high
        if self.original.has_cones:
            self.original.cones.share_largest(self.largest[self.original.boxes :])
        worst = 1.0
        for i in range(self.largest.shape[0]):
            if self.largest[i] == 0:
                self.largest[i] = 1.0
            if cost > 0 or i >= n:
                worst = max(self.largest[i], 1.0 / self.largest[i], worst)
        return worst

    def typical_curvature(self) -> float:
        """The mean of the scaled diagonal's nonzero entries, or 1."""
        total, count = 0.0, 0
        for j in range(self.original.n):
            entry = self.curvature[j] * self.factor[j] * self.factor[j]
            total += entry
            count += 1 if entry > 0 else 0
        return total / count if total > 0 else 1.0

    def primal_size(self) -> float:
        """An estimate of the size of the solution under the present factors.

        Bounds that exclude zero force a size on it. Other bounds may stand for "no limit", so they
        count only as far as the objective alone would pull x, and little beyond the forced size.
        """
        noise = self.noise_level()
        forced = self.forced_size(noise)
        free = self.pull(self.room(noise), forced)
        if forced > 0:
            free = min(free, forced * (BEYOND_CONES if self.original.has_cones else BEYOND))
        size = 4.0 * max(forced, free)
        return size if 0 < size < INFINITY else 1.0

    def noise_level(self) -> float:
        """Bounds below this are tiny both in the user's units and beside the others: zeros."""
        largest = 0.0
        for i in range(self.factor.shape[0]):
            low, high = fabs(self.original.lower[i]), fabs(self.original.upper[i])
            largest = max(low if low < INFINITY else 0.0, high if high < INFINITY else 0.0, largest)
        return 1e-9 * min(largest, 1.0)

    def forced_size(self, noise: float) -> float:
        """The mean distance from zero of the intervals that exclude it."""
        total, count = 0.0, 0
        for i in range(self.factor.shape[0]):
            distance = max(self.original.lower[i], -self.original.upper[i])
            if distance > noise:
                total += (
                    distance / self.factor[i] if i < self.original.n else distance * self.factor[i]
                )
                count += 1
        return total / max(count, 1)

    def room(self, noise: float) -> float:
        """A mean of the nonzero bounds of the other intervals, in which huge ones count little."""
        nearness, count = 0.0, 0
        for i in range(self.factor.shape[0]):
            below, above = -self.original.lower[i], self.original.upper[i]
            bound = max(below, above) if fabs(min(below, above)) <= noise else min(below, above)
            if noise < bound < INFINITY:
                bound = bound / self.factor[i] if i < self.original.n else bound * self.factor[i]
                nearness += 1.0 / sqrt(sqrt(bound))
                count += 1
        return (count / nearness) ** 4 if count else INFINITY

    def pull(self, room: float, forced: float) -> float:
        """How far the linear term draws x: until curvature balances it, or to a bound."""
        slope, unchecked, drawing, curvature = 0.0, 0.0, 0.0, 0.0
        for j in range(self.original.n):
            own = fabs(self.original.q[j]) * self.factor[j]
            slope += own
            unchecked += own if self.curvature[j] == 0 else 0.0
            ahead = self.original.lower[j] if self.original.q[j] > 0 else self.original.upper[j]
            drawing += own if self.curvature[j] > 0 and fabs(ahead) == INFINITY else 0.0
            curvature += self.curvature[j] * self.factor[j] * self.factor[j]
        if not slope < curvature * room:
            return room
        balance = slope / curvature
        if room == INFINITY:  # the other costs are then mostly penalties, which do not draw
            return drawing / curvature if drawing > 0 or forced > 0 else balance
        return balance * (room / balance) ** (unchecked / slope)

    def objective_size(self) -> float:
        """The mean size of the gradient's nonzero entries at a point of size one, or 1."""
        total, count = 0.0, 0
        for j in range(self.original.n):
            curvature = self.curvature[j] * self.factor[j]
            entry = (fabs(self.original.q[j]) + curvature) * self.factor[j]
            total += entry
            count += 1 if entry > 0 else 0
        return total / count if total > 0 else 1.0 / self.cost

    def scale_matrices(self) -> None:
        n = self.original.n
        scale_matrix(self.original.P, self.reduced.P, self.factor, self.factor, self.cost)
        scale_matrix(self.original.A, self.reduced.A, self.factor[n:], self.factor, 1.0)
        scale_matrix(self.original.At, self.reduced.At, self.factor, self.factor[n:], 1.0)

    def scale_vectors(self) -> None:
        for j in range(self.original.n):
            self.reduced.q[j] = self.original.q[j] * self.factor[j] * self.cost
        for i in range(self.unit.shape[0]):
            inverse = 1.0 / self.unit[i]
            self.reduced.lower[i] = self.original.lower[i] * inverse
            self.reduced.upper[i] = max(self.original.upper[i] * inverse, self.reduced.lower[i])

    def reduce(self, original: Point, reduced: Point) -> None:
        for j in range(self.original.n):
            reduced.x[j] = original.x[j] / self.unit[j]
        for i in range(self.unit.shape[0]):
            reduced.w[i] = original.w[i] * self.unit[i] * self.cost

    def restore(self, reduced: Point, original: Point) -> None:
        self.restore_direction(reduced, original)
        self.restore_multiplier_ray(reduced, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        for i in range(self.unit.shape[0]):
            original.w[i] = reduced.w[i] / (self.unit[i] * self.cost)

    def restore_direction(self, reduced: Point, original: Point) -> None:
        for j in range(self.original.n):
            original.x[j] = reduced.x[j] * self.unit[j]


def scale_matrix(source: Csc, target: Csc, rows: Vec, columns: Vec, common: float) -> None:
    for j in range(source.ncols):
        own = common * columns[j]
        for p in range(source.start[j], source.start[j + 1]):
            target.value[p] = source.value[p] * own * rows[source.row[p]]


def power_of_two(x: float) -> float:
    """The power of two nearest to x in ratio, kept far from overflow."""
    value = cython.declare(cython.double, min(max(x, 1e-100), 1e100) * 1.4142135623730951)
    bits = cython.declare(cython.ulonglong, 0)
    memcpy(cython.address(bits), cython.address(value), 8)
    bits = bits >> 52 << 52
    memcpy(cython.address(value), cython.address(bits), 8)
    return value


def drifted(size: float) -> bool:
    return not 1.0 / DRIFT < size < DRIFT
