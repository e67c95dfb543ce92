"""A change of units that brings the matrices, the solution and the objective near size one.

With D = factor[:n] and E = factor[n:], the scaled data are cost DPD, cost Dq and EAD. Every factor
is a power of two, so scaling is exact and a variable on a bound comes back exactly on it.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, clone, fill, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.tuning import tune
from cython.cimports.libc.math import INFINITY, exp, fabs, log, sqrt
from cython.cimports.libc.string import memcpy

# Scaling is kept through updates until some size has moved by this factor.
DRIFT = cython.declare(cython.double, 1024.0)


class Scaling(Reduction):
    """v[i] of the original problem is unit[i] times v[i] of the reduced one."""

    def __init__(self, problem: Problem, passes: int) -> None:
        Reduction.__init__(self, problem)
        given = self.original
        size = given.n + given.m
        self.passes = passes
        self.unit, self.factor = vector(size), vector(size)
        self.largest, self.curvature = vector(size), vector(given.n)
        P, A, At = given.P.twin(), given.A.twin(), given.At.twin()
        self.reduced = new_problem(P, clone(given.q), A, At, vector(size), vector(size))
        with cython.nogil:
            self.read_curvature()
            self.choose()

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow a change of the original's values; say whether the scaled matrices changed."""
        stale = cython.declare(cython.bint, False)
        if matrices_changed:
            self.read_curvature()
        if self.passes:
            stale = drifted(self.primal_size()) or drifted(self.cost * self.objective_size())
            stale = stale or (matrices_changed and self.measure_entries(0.0) > DRIFT)
        if stale:
            self.choose()
            return True
        if matrices_changed:
            self.scale_matrices()
        self.scale_vectors()
        return matrices_changed

    def read_curvature(self) -> None:
        for j in range(self.original.n):
            for p in range(self.original.P.start[j], self.original.P.start[j + 1]):
                if self.original.P.row[p] == j:
                    self.curvature[j] = fabs(self.original.P.value[p])

    def choose(self) -> None:
        """Equilibrate the KKT matrix by Ruiz's method, then fix the two overall sizes."""
        n, size = self.original.n, self.factor.shape[0]
        fill(self.factor, 1.0)
        self.cost = 1.0
        if self.passes:
            self.balance_geometrically()
            weight = tune(60, 1.0) / self.typical_curvature()
            for _ in range(self.passes):
                if self.measure_entries(weight) < tune(61, 2.0):
                    break
                for i in range(size):
                    self.factor[i] /= sqrt(self.largest[i])
            reach = self.primal_size()
            for i in range(size):
                self.factor[i] = power_of_two(self.factor[i] * (reach if i < n else 1.0 / reach))
            self.cost = power_of_two(1.0 / self.objective_size())
        for i in range(size):
            self.unit[i] = self.factor[i] if i < n else 1.0 / self.factor[i]
        self.scale_matrices()
        self.scale_vectors()

    def balance_geometrically(self) -> None:
        """Undo mixed units, which Ruiz's method alone does not: it has many fixed points.

        A variable with curvature takes its unit from that. The other variables and the rows centre
        the range of their entries in A on one.
        """
        n = self.original.n
        mean, curved = 0.0, 0
        for j in range(n):
            if self.curvature[j] > 0:
                mean += log(self.curvature[j])
                curved += 1
        mean = exp(mean / max(curved, 1))
        for j in range(n):
            if self.curvature[j] > 0:
                self.factor[j] = (mean / self.curvature[j]) ** (0.5 * tune(68, 1))
        for _ in range(cython.cast(cython.int, tune(62, 2))):
            for i in range(self.original.m):
                self.factor[n + i] = 1.0 / middle_entry(self.original.At, i, self.factor, 0)
            for j in range(n):
                if self.curvature[j] == 0:
                    self.factor[j] = 1.0 / middle_entry(self.original.A, j, self.factor, n)

    def measure_entries(self, cost: float) -> float:
        """Put each KKT row's largest scaled entry in `largest`; return the worst ratio to one."""
        n = self.original.n
        fill(self.largest, 0.0)
        for j in range(n):
            high, own = 0.0, self.factor[j]
            for p in range(self.original.P.start[j], self.original.P.start[j + 1]):
                high = max(fabs(self.original.P.value[p]) * self.factor[self.original.P.row[p]], high)
            high *= cost * own
            for p in range(self.original.A.start[j], self.original.A.start[j + 1]):
                i = n + self.original.A.row[p]
                entry = fabs(self.original.A.value[p]) * self.factor[i] * own
                high = max(entry, high)
                self.largest[i] = max(entry, self.largest[i])
            self.largest[j] = high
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
        count only as far as the objective would pull x by itself.
        """
        n = self.original.n
        forced, forcing, nearness, limits = 0.0, 0, 0.0, 0
        for i in range(self.factor.shape[0]):
            scale = 1.0 / self.factor[i] if i < n else self.factor[i]
            low, high = self.original.lower[i] * scale, self.original.upper[i] * scale
            if low > 0 or high < 0:
                forced += max(low, -high)
                forcing += 1
            elif 0 < max(high, -low) < INFINITY or 0 < min(high, -low) < INFINITY:
                nearness += 1.0 / sqrt(sqrt(max(high, -low) if min(high, -low) == 0 else min(high, -low)))
                limits += 1
        slope, curvature = 0.0, 0.0
        for j in range(n):
            slope += fabs(self.original.q[j]) * self.factor[j]
            curvature += self.curvature[j] * self.factor[j] * self.factor[j]
        room = (limits / nearness) ** 4 if limits else INFINITY
        pull = slope / curvature if curvature > 0 else INFINITY
        forced /= max(forcing, 1)
        free = min(room, pull)
        if forcing:
            free = min(free, tune(64, 1e3) * forced if forced > 1e-12 * min(free, 1.0) else 1.0)
        size = max(forced, tune(67, 1.0) * free) * tune(65, 4.0)
        return size if 0 < size < INFINITY else 1.0

    def objective_size(self) -> float:
        """The mean size of the gradient's nonzero entries at a point of size one, or 1."""
        total, count = 0.0, 0
        for j in range(self.original.n):
            curvature = self.curvature[j] * self.factor[j]
            entry = (fabs(self.original.q[j]) + curvature) * self.factor[j]
            total += entry
            count += 1 if entry > 0 else 0
        return tune(66, 1.0) * total / count if total > 0 else 1.0 / self.cost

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
            self.reduced.upper[i] = self.original.upper[i] * inverse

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


def middle_entry(matrix: Csc, j: int, factor: Vec, offset: int) -> float:
    """The geometric mean of column j's extreme entries, the least not counted as negligible."""
    high, low = 0.0, INFINITY
    for p in range(matrix.start[j], matrix.start[j + 1]):
        entry = fabs(matrix.value[p]) * factor[offset + matrix.row[p]]
        high = max(entry, high)
        low = min(entry if entry > 0 else INFINITY, low)
    return sqrt(high) * sqrt(max(low, tune(63, 1e-6) * high)) if high > 0 else 1.0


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
