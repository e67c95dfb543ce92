"""Second-order cones that are rotated ones, restated so that their two sides are rows of their own.

CVXPY writes |w|^2 <= 4ab as |(a - b, w)| <= a + b. If a is 1e-8 of b, or 1e8, all of the constraint
lies in the last digits of those rows, and no multipliers in double precision prove a solution. So
where a row of the tail is the head but for signs, the two become u = head + twin and
v = (head - twin) / 2. Each entry of G goes to one of them, and none is rounded.
"""

from __future__ import annotations

from cython.cimports.cvxpy_qpal.cones.product import ConeKind
from cython.cimports.cvxpy_qpal.core.copying import same_pattern
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, new_problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, copy, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, new_csc, wrap_csc
from cython.cimports.cvxpy_qpal.presolve.restatement import Restatement
from cython.cimports.libc.math import fabs


class Rotation(Restatement):
    """Row twin[k] of cone k is its head's twin, unless that is 0. It changes places with row 1.

    Row i comes from row source[i]. Its `role` is 1 for a u and 2 for a v, and otherwise 0. Entry p
    of the new rows comes from entry[p].
    """

    def __init__(self, problem: Problem) -> None:
        self.original, self.twin = problem, find_twins(problem)
        given, kinds = self.original, indices(self.twin.shape[0])
        self.source, self.role = indices(given.m), indices(given.m + 1)
        self.entry, At = indices(given.At.nnz), new_csc(given.n, given.m, given.At.nnz)
        self.order_rows()
        self.lay_out(At)
        self.fill_matrix(At)
        At, size = wrap_csc(given.n, given.m, At.start, At.row, At.value), given.n + given.m
        self.reduced = new_problem(given.P, given.q, At.transpose(), At, vector(size), vector(size))
        for k in range(kinds.shape[0]):
            kinds[k] = ConeKind.ROTATED if self.twin[k] else given.cones.kind[k]
        self.reduced.set_cones(given.cones.with_kinds(kinds))
        self.fill_vectors()

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow the original's values; True if they have other twins, or other signs."""
        if matrices_changed:
            now, At = find_twins(self.original), self.reduced.At
            for k in range(now.shape[0]):
                if now[k] != self.twin[k]:
                    return True
            pattern = new_csc(At.nrows, At.ncols, self.original.At.nnz)
            self.lay_out(pattern)
            if not same_pattern(
                wrap_csc(At.nrows, At.ncols, pattern.start, pattern.row, pattern.value), At
            ):
                return True
            self.fill_matrix(At)
            At.transpose_values(self.reduced.A, indices(At.nrows))
        self.fill_vectors()
        return False

    def order_rows(self) -> None:
        for i in range(self.original.m):
            self.source[i] = i
        for k in range(self.twin.shape[0]):
            if self.twin[k]:
                head = self.original.boxes - self.original.n + self.original.cones.start[k]
                self.source[head + self.twin[k]], self.source[head + 1] = (
                    head + 1,
                    head + self.twin[k],
                )
                self.role[head], self.role[head + 1] = 1, 2

    def lay_out(self, At: Csc) -> None:
        """An entry of the head goes to u if the twin's has its sign, and else to v."""
        start, value, place = self.original.At.start, self.original.At.value, 0
        for i in range(At.ncols):
            role = self.role[i]
            own = i - 1 if role == 2 else self.source[i]
            shift = start[self.source[own + 1]] - start[own] if role else 0
            for p in range(start[own], start[own + 1]):
                if (value[p] == value[p + shift]) != (role == 2):
                    At.row[place], self.entry[place] = self.original.At.row[p], p
                    place += 1
            At.start[i + 1] = place

    def fill_matrix(self, At: Csc) -> None:
        for i in range(At.ncols):
            factor = 2.0 if self.role[i] == 1 else 1.0
            for p in range(At.start[i], At.start[i + 1]):
                At.value[p] = factor * self.original.At.value[self.entry[p]]

    def restate(self, h: Vec, out: Vec) -> None:
        n = self.original.n
        for i in range(self.original.boxes - n, self.original.m):
            value = h[n + self.source[i]]
            if self.role[i] == 1:
                value += h[n + self.source[i + 1]]
            elif self.role[i] == 2:
                value = 0.5 * (h[n + i - 1] - value)
            out[n + i] = value

    def reduce(self, original: Point, reduced: Point) -> None:
        copy(original.x, reduced.x)
        copy(original.z, reduced.z)
        for i in range(self.original.m):
            reduced.y[i] = original.y[self.source[i]]
            if self.role[i] == 2:
                head, twin = reduced.y[i - 1], reduced.y[i]
                reduced.y[i - 1], reduced.y[i] = 0.5 * (head + twin), head - twin

    def restore(self, reduced: Point, original: Point) -> None:
        copy(reduced.x, original.x)
        self.restore_multiplier_ray(reduced, original)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        copy(reduced.z, original.z)
        for i in range(self.original.m):
            original.y[self.source[i]] = reduced.y[i]
            if self.role[i] == 2:
                of_u, of_v = reduced.y[i - 1], 0.5 * reduced.y[i]
                original.y[i - 1], original.y[self.source[i]] = of_u + of_v, of_u - of_v


def find_rotation(problem: Problem) -> Rotation | None:
    twin = find_twins(problem)
    for k in range(twin.shape[0]):
        if twin[k]:
            return Rotation(problem)
    return None


def find_twins(problem: Problem) -> Ints:
    cones, twin = problem.cones, indices(problem.cones.count)
    for k in range(cones.count):
        head, size = problem.boxes - problem.n + cones.start[k], cones.start[k + 1] - cones.start[k]
        for i in range(1, size if cones.kind[k] == ConeKind.SECOND_ORDER and size > 2 else 0):
            if are_twins(problem.At, head, head + i):
                twin[k] = i
                break
    return twin


def are_twins(At: Csc, head: int, row: int) -> bool:
    first, end, shift = At.start[head], At.start[head + 1], At.start[row] - At.start[head]
    if end == first or At.start[row + 1] != end + shift:
        return False
    for p in range(first, end):
        if At.row[p] != At.row[p + shift] or fabs(At.value[p]) != fabs(At.value[p + shift]):
            return False
    return True
