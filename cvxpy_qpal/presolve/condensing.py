"""A sum of many squares in few variables, as its Gram matrix.

CVXPY states |Xb - y|^2 with a free variable r for each residual, which has the cost p r^2 / 2 + c r
and one equality a r + g'x = b. Substituting for r adds (p / a^2) g g' to P. That squares the
condition number of X, so it is done only where the sum keeps most of its digits.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_problem
from cython.cimports.cvxpy_qpal.linalg.arrays import (
    Ints,
    copy,
    fill,
    index_scratch,
    indices,
    scratch,
    vector,
)
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, blank_csc, wrap_csc
from cython.cimports.cvxpy_qpal.linalg.dense import (
    add_gram,
    is_definite,
    is_well_conditioned,
    solve_definite,
)
from cython.cimports.libc.math import INFINITY, fabs, sqrt

from cvxpy_qpal.linalg.blas_threads import on_one_thread

LEAST_ENTRIES = cython.declare(cython.int, 2000)  # that repay the search
SHORTEST = cython.declare(cython.int, 4)  # shorter rows are better left sparse
LEAST_DENSITY = cython.declare(cython.double, 0.04)  # since the product is a dense one
TALL = cython.declare(cython.double, 1.2)  # rows for each column, at the least
# The Gram matrix, scaled to a unit diagonal, may lose six digits of x and no more.
WORST_CONDITION = cython.declare(cython.double, 1e6)
PANEL = cython.declare(cython.int, 192)  # rows in one product
ROUNDING = cython.declare(cython.double, 1e-14)  # of a gradient, as a share of its terms
UNNOTICED = cython.declare(cython.double, 1e-9)  # a hundredth of that is usual, and passes any test


class Condensing(Reduction):
    """Residual t is variable `residual[t]`, and its equality has the other `width` variables.

    Line i of the original is line `place[i]` of the reduced problem, or that is -1. Variable j is
    number `slot[j]` of the Gram matrix, or that is -1.
    """

    def __init__(self, problem: Problem, residual: Ints, slot: Ints, width: int) -> None:
        self.original, self.residual, self.slot, self.width = problem, residual, slot, width
        given = self.original
        self.place = indices(given.n + given.m)
        for t in range(self.residual.shape[0]):
            self.place[self.residual[t]] = self.place[given.n + self.row_of(t)] = -1
        kept = 0
        for i in range(given.n + given.m):
            if self.place[i] == 0:
                self.place[i], kept = kept, kept + 1
        self.gram, self.panel = scratch(self.width * self.width), scratch(PANEL * self.width)
        self.root, self.step = scratch(self.width * self.width), scratch(self.width)
        self.cost, self.shift, self.grip = vector(given.n), vector(given.n), vector(given.n)
        self.holder = indices(given.n)

    def row_of(self, t: int) -> int:
        return self.original.A.row[self.original.A.start[self.residual[t]]]

    def pivot(self, t: int) -> float:
        return self.original.A.value[self.original.A.start[self.residual[t]]]

    def curvature(self, t: int) -> float:
        return self.original.P.value[self.original.P.start[self.residual[t]]]

    def build(self) -> bool:
        """Make the reduced problem; False if the Gram matrix would lose too many digits."""
        on_one_thread(self.form_gram)
        if not self.is_accurate:
            return False
        At = self.kept_rows()
        size = At.nrows + At.ncols
        P, A = self.hessian(At.nrows), At.transpose()
        self.reduced = new_problem(P, scratch(At.nrows), A, At, scratch(size), scratch(size))
        self.reduced.set_cones(self.original.cones)
        self.fill_vectors()
        return True

    def form_gram(self) -> None:
        with cython.nogil:
            fill(self.gram, 0.0)
            for first in range((self.residual.shape[0] + PANEL - 1) // PANEL):
                self.add_panel(first * PANEL, min((first + 1) * PANEL, self.residual.shape[0]))
        copy(self.gram, self.root)
        self.is_accurate = is_well_conditioned(self.root, self.width, WORST_CONDITION)

    def add_panel(self, first: int, end: int) -> None:
        fill(self.panel, 0.0)
        for t in range(first, end):
            i, root = self.row_of(t), sqrt(self.curvature(t)) / fabs(self.pivot(t))
            line = cython.address(self.panel[(t - first) * self.width])
            for p in range(self.original.At.start[i], self.original.At.start[i + 1]):
                slot = self.slot[self.original.At.row[p]]
                if slot >= 0:
                    line[slot] = root * self.original.At.value[p]
        panel, gram = cython.address(self.panel[0]), cython.address(self.gram[0])
        add_gram(self.width, end - first, 1.0, panel, gram)

    def kept_rows(self) -> Csc:
        At, n, gone = self.original.At, self.original.n, self.residual.shape[0]
        entries = 0
        for i in range(At.ncols):
            entries += At.start[i + 1] - At.start[i] if self.place[n + i] >= 0 else 0
        rows, count = blank_csc(n - gone, At.ncols - gone, entries), 0
        for i in range(At.ncols):
            if self.place[n + i] >= 0:
                for p in range(At.start[i], At.start[i + 1]):
                    rows.row[count], rows.value[count] = self.place[At.row[p]], At.value[p]
                    count += 1
                rows.start[self.place[n + i] - rows.nrows + 1] = count
        return rows

    def hessian(self, size: int) -> Csc:
        """The rest of P plus the Gram matrix, of which `gram` has the lower triangle."""
        P, width, members = self.original.P, self.width, indices(self.width + 1)
        for j in range(P.ncols):
            if self.slot[j] >= 0:
                members[self.slot[j]] = j
        members[width] = P.ncols
        most, count = P.nnz + width * width, 0
        start, row, value = indices(size + 1), index_scratch(most), scratch(most)
        for j in range(P.ncols):
            if self.place[j] < 0:
                continue
            a, p = self.slot[j], P.start[j]
            b = 0 if a >= 0 else width
            while p < P.start[j + 1] or b < width:
                own = P.row[p] if p < P.start[j + 1] else P.ncols
                i, total = min(own, members[b]), 0.0
                if i == own:
                    total, p = P.value[p], p + 1
                if i == members[b]:
                    total, b = total + self.gram[min(a, b) * width + max(a, b)], b + 1
                row[count], value[count], count = self.place[i], total, count + 1
            start[self.place[j] + 1] = count
        return wrap_csc(size, size, start, row, value)

    def fill_vectors(self) -> None:
        """Each row adds its multiplier at x = 0, times g, to q."""
        fill(self.cost, 0.0)
        for t in range(self.residual.shape[0]):
            i = self.row_of(t)
            y = self.multiplier(t, self.original.lower[self.original.n + i] / self.pivot(t))
            self.original.At.add_column(i, y, self.cost)
        for i in range(self.place.shape[0]):
            k = self.place[i]
            if k >= 0:
                self.reduced.lower[k] = self.original.lower[i]
                self.reduced.upper[k] = self.original.upper[i]
            if k >= 0 and i < self.original.n:
                self.reduced.q[k] = self.original.q[i] + self.cost[i]

    def multiplier(self, t: int, r: float) -> float:
        return -(self.curvature(t) * r + self.original.q[self.residual[t]]) / self.pivot(t)

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow a change in the original's values; True if the condensing no longer holds."""
        for t in range(self.residual.shape[0]):
            if not is_residual(self.original, self.residual[t]):
                return True
        if matrices_changed:
            on_one_thread(self.form_gram)
            if not self.is_accurate:
                return True
            self.reduced.P.value[:] = self.hessian(self.reduced.n).value
            self.reduced.At.value[:] = self.kept_rows().value
            self.reduced.At.transpose_values(self.reduced.A, indices(self.reduced.n))
        self.fill_vectors()
        return False

    def reduce(self, original: Point, reduced: Point) -> None:
        for i in range(self.place.shape[0]):
            if self.place[i] >= 0:
                reduced.v[self.place[i]], reduced.w[self.place[i]] = original.v[i], original.w[i]

    def restore(self, reduced: Point, original: Point) -> None:
        self.restore_multiplier_ray(reduced, original)
        self.restore_x(reduced, original, 1.0)
        self.set_multipliers(original)
        if self.is_rounding_noticed(original):
            self.refine(original)

    def set_multipliers(self, point: Point) -> None:
        for t in range(self.residual.shape[0]):
            point.y[self.row_of(t)] = self.multiplier(t, point.x[self.residual[t]])

    def length(self, j: int) -> float:
        """The norm of a variable's column in the sum of squares."""
        return sqrt(self.gram[self.slot[j] * (self.width + 1)]) if self.slot[j] >= 0 else 0.0

    def is_rounding_noticed(self, point: Point) -> bool:
        """Set `noise`, which times a column's length bounds the rounding of its slope."""
        self.noise, longest = 0.0, 0.0
        for j in range(self.original.n):
            self.noise += ROUNDING * self.length(j) * fabs(point.x[j])
            longest = max(self.length(j), longest)
        return longest * self.noise > UNNOTICED

    def rounding(self, j: int, point: Point) -> float:
        """The slope of the Lagrangian on the original data, if rounding explains it; else 0."""
        slope = self.original.P.column_dot(j, point.x) + self.original.q[j] + point.z[j]
        slope += self.original.A.column_dot(j, point.y)
        return slope if fabs(slope) <= self.noise * self.length(j) else 0.0

    def refine(self, point: Point) -> None:
        """A Newton step against that rounding, in the variables that no bound holds.

        The residuals take the step itself, and so keep the part that is too short for x.
        """
        self.find_holders(point)
        if not self.factor_free():
            return
        for j in range(self.original.n):
            if self.slot[j] >= 0:
                self.step[self.slot[j]] = 0.0 if self.grip[j] else self.rounding(j, point)
        solve_definite(self.root, self.step)
        for j in range(self.original.n):
            self.shift[j] = self.step[self.slot[j]] if self.slot[j] >= 0 else 0.0
            moved = point.x[j] - self.shift[j]
            point.x[j] = min(max(moved, self.original.lower[j]), self.original.upper[j])
        for t in range(self.residual.shape[0]):
            moved = self.original.At.column_dot(self.row_of(t), self.shift)
            point.x[self.residual[t]] += moved / self.pivot(t)
        self.set_multipliers(point)
        for j in range(self.original.n):
            if self.slot[j] >= 0 and self.grip[j]:
                i = self.holder[j]
                w = point.w[i] - self.rounding(j, point) / self.grip[j]
                point.w[i] = w if w * point.w[i] > 0 else 0.0

    def find_holders(self, point: Point) -> None:
        """Entry holder[j] of v is grip[j] x[j], and has a multiplier. CVXPY's bounds are rows."""
        n, start = self.original.n, self.original.At.start
        for j in range(n):
            self.holder[j], self.grip[j] = j, 1.0 if point.z[j] else 0.0
        for i in range(self.original.m):
            if start[i + 1] == start[i] + 1 and point.y[i] * self.original.At.value[start[i]] != 0:
                j = self.original.At.row[start[i]]
                self.holder[j], self.grip[j] = n + i, self.original.At.value[start[i]]

    def factor_free(self) -> bool:
        """Set `root` to the factor of the Gram matrix plus P, with held variables uncoupled."""
        copy(self.gram, self.root)
        for j in range(self.original.n):
            for p in range(self.original.P.start[j], self.original.P.start[j + 1]):
                a, b = self.slot[j], self.slot[self.original.P.row[p]]
                if 0 <= a <= b:
                    self.root[a * self.width + b] += self.original.P.value[p]
        for j in range(self.original.n):
            a = self.slot[j]
            for b in range(self.width if a >= 0 and self.grip[j] else 0):
                self.root[min(a, b) * self.width + max(a, b)] = 1.0 if a == b else 0.0
        return is_definite(self.root, self.width)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        for i in range(self.place.shape[0]):
            original.w[i] = reduced.w[self.place[i]] if self.place[i] >= 0 else 0.0

    def restore_direction(self, reduced: Point, original: Point) -> None:
        self.restore_x(reduced, original, 0.0)

    def restore_x(self, reduced: Point, original: Point, unit: float) -> None:
        """`unit` is 1 for a point, and 0 for a ray."""
        n = self.original.n
        for j in range(n):
            original.x[j] = reduced.x[self.place[j]] if self.place[j] >= 0 else 0.0
        self.original.At.gather(original.x, original.Ax)
        for t in range(self.residual.shape[0]):
            i = self.row_of(t)
            rest = unit * self.original.lower[n + i] - original.Ax[i]
            original.x[self.residual[t]] = rest / self.pivot(t)


def is_residual(problem: Problem, j: int) -> bool:
    """Whether a variable is free, has curvature of its own, and is in one long equality."""
    p, a = problem.P.start[j], problem.A.start[j]
    if problem.P.start[j + 1] != p + 1 or problem.A.start[j + 1] != a + 1:
        return False
    i = problem.A.row[a]
    line, length = problem.n + i, problem.At.start[i + 1] - problem.At.start[i]
    if length <= SHORTEST or line >= problem.boxes or problem.lower[line] != problem.upper[line]:
        return False
    if problem.lower[j] > -INFINITY or problem.upper[j] < INFINITY or problem.P.row[p] != j:
        return False
    return problem.P.value[p] > 0 and problem.A.value[a] != 0


def find_condensing(problem: Problem) -> Condensing | None:
    """None unless the residuals' rows make a tall, fairly dense and well-conditioned block."""
    if problem.A.nnz < LEAST_ENTRIES or problem.P.nnz == 0:
        return None
    At, residual, taken = problem.At, index_scratch(problem.n), indices(problem.m)
    count, entries = 0, 0.0
    for j in range(problem.n):
        if is_residual(problem, j) and not taken[problem.A.row[problem.A.start[j]]]:
            i = problem.A.row[problem.A.start[j]]
            residual[count], taken[i], count = j, True, count + 1
            entries += At.start[i + 1] - At.start[i] - 1
    if entries < LEAST_ENTRIES or entries * TALL > 1.0 * count * count:
        return None
    slot, width = indices(problem.n), 0
    for t in range(count):
        slot[residual[t]] = -1
    for j in range(problem.n):
        p = problem.A.start[j] if slot[j] == 0 else problem.A.start[j + 1]
        while p < problem.A.start[j + 1] and not taken[problem.A.row[p]]:
            p += 1
        slot[j] = width if p < problem.A.start[j + 1] else -1
        width += 1 if slot[j] >= 0 else 0
    if count < TALL * width or entries < width * max(0.5 * width, LEAST_DENSITY * count):
        return None
    condensing = Condensing(problem, residual[:count], slot, width)
    return condensing if condensing.build() else None
