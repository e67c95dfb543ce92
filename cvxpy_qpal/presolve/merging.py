"""Merging of constraints that bound the same quantity.

CVXPY states each bound as a row, and each two-sided row as two opposite rows. Here every entry i
of v = (x, Ax) is written as factor[i] times entry target[i] of the reduced v. The grouping depends
on the matrix alone, so new bounds cost one pass over them.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.certificates import rounding_level
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, copy, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, blank_csc
from cython.cimports.cvxpy_qpal.presolve.hashing import hash_code, new_table
from cython.cimports.libc.math import INFINITY, fabs

# Targets of rows that constrain nothing, and the value of `conflict` when there is none.
EMPTY = cython.declare(cython.int, -1)
FREE = cython.declare(cython.int, -2)
NO_CONFLICT = cython.declare(cython.int, -1)
# Rows are multiples of each other if they agree to this fraction in every entry.
PARALLEL = cython.declare(cython.double, 1e-15)
# Bounds the search for a row's twin, so that colliding hashes cannot take quadratic time.
PROBES = cython.declare(cython.int, 32)


class Merging(Reduction):
    """Single-entry rows become bounds, parallel rows become one, and free and empty rows go.

    The rows of cones stay. Others must be equal or opposite to merge, unless `any_multiple` is set.
    Bounds that cross are moved to their midpoint, and `explain_conflict` gives the multipliers that
    show the worst case.
    """

    def __init__(self, problem: Problem, any_multiple: bool) -> None:
        self.original = problem
        self.any_multiple = any_multiple
        self.drops_free_rows = True
        size = problem.n + problem.m
        self.target, self.factor = indices(size), vector(size)
        self.leader, self.solitary = indices(problem.m), indices(problem.m)
        self.cursor = indices(problem.n)
        self.build()

    def build(self) -> int:
        problem = self.original
        count = self.group_rows()
        A, At = problem.A, problem.At
        if count < problem.m:
            At = self.leading_rows(count)
            A = At.transpose()
        size = problem.n + count
        self.reduced = new_problem(problem.P, problem.q, A, At, vector(size), vector(size))
        self.reduced.set_cones(problem.cones)
        self.lower_source, self.upper_source = indices(size), indices(size)
        self.intersect_bounds()
        return 0

    def group_rows(self) -> int:
        """Set `target`, `factor` and each group's `leader`, and return the number of groups."""
        n, m, At = self.original.n, self.original.m, self.original.At
        table, hashes = new_table(m), indices(m)
        for j in range(n):
            self.target[j], self.factor[j] = j, 1.0
        count = 0
        with cython.nogil:
            for i in range(m):
                first = At.start[i]
                length = At.start[i + 1] - first
                whole = cython.declare(cython.bint, n + i >= self.original.boxes)
                if length == 0 and not whole:
                    self.target[n + i], self.factor[n + i] = EMPTY, 0.0
                elif length == 1 and not whole:
                    self.target[n + i], self.factor[n + i] = At.row[first], At.value[first]
                elif self.drops_free_rows and self.is_free(n + i):
                    self.target[n + i], self.factor[n + i] = FREE, 0.0
                elif whole or self.find_leader(i, table, hashes) == i:
                    self.target[n + i], self.factor[n + i] = n + count, 1.0
                    self.leader[count] = i
                    count += 1
        return count

    def find_leader(self, i: int, table: Ints, hashes: Ints) -> int:
        """Join row i to an earlier row of which it is a multiple, or enter it in the table."""
        if self.solitary[i]:
            return i
        n, mask = self.original.n, table.shape[0] - 1
        hashes[i] = self.hash_row(i)
        for probe in range(PROBES):
            slot = (cython.cast(cython.long, hashes[i]) + probe) & mask
            k = table[slot] - 1
            if k < 0:
                table[slot] = i + 1
                break
            if hashes[k] == hashes[i]:
                factor = self.ratio(i, k)
                if factor != 0:
                    self.target[n + i], self.factor[n + i] = self.target[n + k], factor
                    return k
        return i

    def hash_row(self, i: int) -> int:
        """A hash of the pattern and of the values, which ignores the row's scale."""
        first, end = self.original.At.start[i], self.original.At.start[i + 1]
        pattern = cython.declare(cython.ulonglong, 0)
        total, moment = 0.0, 0.0
        for p in range(first, end):
            j, value = self.original.At.row[p], self.original.At.value[p]
            pattern = 33 * pattern + j
            total += fabs(value)
            moment += value * (j + 1)
        return hash_code(pattern, moment, total)

    def ratio(self, i: int, k: int) -> float:
        """The f for which row i is f times row k, with the same pattern; zero if there is none."""
        first, end = self.original.At.start[i], self.original.At.start[i + 1]
        shift = self.original.At.start[k] - first
        if self.original.At.start[k + 1] - shift != end:
            return 0.0
        factor = 0.0
        for p in range(first, end):
            if self.original.At.row[p] != self.original.At.row[p + shift]:
                return 0.0
            value, other = self.original.At.value[p], self.original.At.value[p + shift]
            if factor == 0 and other != 0:
                factor = value / other
                if not (fabs(factor) == 1 or (self.any_multiple and 1e-3 < fabs(factor) < 1e3)):
                    return 0.0
            if fabs(value - factor * other) > PARALLEL * fabs(value):
                return 0.0
        return factor if factor != 0 else 1.0

    def is_free(self, i: int) -> bool:
        return self.original.lower[i] == -INFINITY and self.original.upper[i] == INFINITY

    def leading_rows(self, count: int) -> Csc:
        """The transpose of the matrix made of each group's leader."""
        At = self.original.At
        nnz = 0
        for k in range(count):
            nnz += At.start[self.leader[k] + 1] - At.start[self.leader[k]]
        rows = blank_csc(self.original.n, count, nnz)
        place = 0
        with cython.nogil:
            for k in range(count):
                for p in range(At.start[self.leader[k]], At.start[self.leader[k] + 1]):
                    rows.row[place], rows.value[place] = At.row[p], At.value[p]
                    place += 1
                rows.start[k + 1] = place
        return rows

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow a change in the original's values; True if `reduced` is a new problem.

        A rule that a change has broken is not used again, so the structure soon stays put.
        """
        intact = cython.declare(cython.bint, not matrices_changed or self.refresh_factors())
        if not self.intersect_bounds():
            self.drops_free_rows = intact = False
        if not intact:
            self.build()
        elif matrices_changed and self.reduced.m < self.original.m:
            self.refresh_matrix()
        return not intact

    def refresh_factors(self) -> bool:
        """Read the factors anew, and say whether all merged rows are still parallel."""
        n = self.original.n
        intact = cython.declare(cython.bint, True)
        for i in range(self.original.m):
            t = self.target[n + i]
            if 0 <= t < n:
                self.factor[n + i] = self.original.At.value[self.original.At.start[i]]
            elif t >= n and self.leader[t - n] != i:
                self.factor[n + i] = self.ratio(i, self.leader[t - n])
                if self.factor[n + i] == 0:
                    self.solitary[i] = True
                    intact = False
        return intact

    def refresh_matrix(self) -> None:
        for k in range(self.reduced.m):
            shift = self.original.At.start[self.leader[k]] - self.reduced.At.start[k]
            for p in range(self.reduced.At.start[k], self.reduced.At.start[k + 1]):
                self.reduced.At.value[p] = self.original.At.value[p + shift]
        self.reduced.At.transpose_values(self.reduced.A, self.cursor)

    def intersect_bounds(self) -> bool:
        """Give each group its tightest bounds. False if a row dropped as free has a bound now."""
        self.conflict, self.conflict_size = NO_CONFLICT, 0.0
        n, size = self.reduced.n, self.reduced.n + self.reduced.m
        least, most = self.reduced.lower, self.reduced.upper
        lower_source, upper_source = self.lower_source, self.upper_source
        lowers, uppers = self.original.lower, self.original.upper
        for t in range(size):  # start from the line that stands for the group
            i = t if t < n else n + self.leader[t - n]
            least[t], most[t], lower_source[t], upper_source[t] = lowers[i], uppers[i], i, i
        for i in range(n, n + self.original.m):
            t, factor, lower, upper = self.target[i], self.factor[i], lowers[i], uppers[i]
            if factor == 0:
                if t == FREE and not self.is_free(i):
                    return False
                self.note_conflict(i, max(lower, -upper))
                continue
            if factor < 0:
                lower, upper, factor = -upper, -lower, -factor
            if factor != 1:
                lower, upper = lower / factor, upper / factor
            if least[t] < lower < INFINITY:
                least[t], lower_source[t] = lower, i
            if most[t] > upper > -INFINITY:
                most[t], upper_source[t] = upper, i
        self.uncross_bounds()
        return True

    def uncross_bounds(self) -> None:
        for t in range(self.reduced.n + self.reduced.m):
            lower, upper = self.reduced.lower[t], self.reduced.upper[t]
            if lower > upper:
                # Leave out rounding between large bounds, which could hide a small, true conflict.
                if lower - upper > 1e-10 * (fabs(lower) + fabs(upper)):
                    self.note_conflict(self.lower_source[t], lower - upper)
                self.reduced.lower[t] = self.reduced.upper[t] = 0.5 * lower + 0.5 * upper

    def note_conflict(self, place: int, size: float) -> None:
        if size > self.conflict_size:
            self.conflict, self.conflict_size = place, size

    def explain_conflict(self, ray: Point) -> bool:
        """Set ray.w to the multipliers of the worst conflict, unless it is mere rounding."""
        if self.conflict_size <= rounding_level(self.original):
            return False
        fill(ray.w, 0.0)
        i = self.conflict
        if self.factor[i] == 0:
            ray.w[i] = -1.0 if self.original.lower[i] > 0 else 1.0
        else:
            k = self.upper_source[self.target[i]]
            ray.w[i], ray.w[k] = -1.0 / self.factor[i], 1.0 / self.factor[k]
        return True

    def reduce(self, original: Point, reduced: Point) -> None:
        copy(original.x, reduced.x)
        fill(reduced.w, 0.0)
        for i in range(self.original.n + self.original.m):
            if self.factor[i] != 0:
                reduced.w[self.target[i]] += self.factor[i] * original.w[i]

    def restore(self, reduced: Point, original: Point) -> None:
        copy(reduced.x, original.x)
        self.restore_multiplier_ray(reduced, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        """Each multiplier goes to the constraint that supplied the bound on which it pushes."""
        fill(original.w, 0.0)
        for t in range(self.reduced.n + self.reduced.m):
            weight = reduced.w[t]
            if weight != 0:
                i = self.upper_source[t] if weight > 0 else self.lower_source[t]
                original.w[i] = weight / self.factor[i]
