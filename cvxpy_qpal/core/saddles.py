"""Whether a solution under a slightly indefinite P is a minimum on its face, or a saddle.

P is semidefinite on the null space of the active rows B if P + r B'B is semidefinite for some r.
"""

import cython
from cython.cimports.cvxpy_qpal.core.convexity import is_semidefinite
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, clone, indices, norm_inf, same, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, wrap_csc
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import sqrt

ROUNDING = cython.declare(cython.double, 1e-13)  # of the size of the gradient, or of v
NEAR = cython.declare(cython.double, 1e-7)  # a distance from a bound that counts as none
# r, for unit rows and a unit diagonal. More would hide negative curvature in rounding.
STIFFNESS = cython.declare(cython.double, 100.0)
FLAT = cython.declare(cython.double, 1e-6)  # a diagonal entry below this share sets no unit
# In B'B. Leaving out rows that would add more can only make the test stricter.
MOST_ENTRIES = cython.declare(cython.double, 1e7)


class SaddleTest:
    """For fixed values of P and A. It remembers the face last `tested`, as re-solves repeat one.

    `weight` is each variable's unit, or zero if the face fixes it, and then each row's share of r.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        n, size = self.problem.n, self.problem.n + self.problem.m
        self.held, self.tested, self.weight = vector(size), vector(0), vector(size)
        self.column = vector(n)

    def is_saddle(self, point: Point, watch: Watch) -> bool:
        self.find_face(point)
        if not same(self.held, self.tested):
            whole = cython.cast(cython.double, self.weigh_variables()) ** 2
            most = max(MOST_ENTRIES, 2.0 * self.problem.P.nnz)
            entries = self.problem.P.nnz + self.weigh_rows(most if whole > most else 1e300)
            self.saddle = not is_semidefinite(self.stiffened(int(min(entries, whole))), watch)
            self.tested = clone(self.held)
        return self.saddle

    def find_face(self, point: Point) -> None:
        """The equalities, and what a multiplier presses on a bound. A mere touch holds nothing.

        Nor does a cone, which makes the test stricter.
        """
        near = NEAR * min(point.primal_size, 1.0) + ROUNDING * point.primal_size
        noise = ROUNDING * point.dual_size + 10.0 * point.dual
        for i in range(self.problem.boxes):
            low, high = self.problem.lower[i], self.problem.upper[i]
            distance = high - point.v[i] if point.w[i] > 0 else point.v[i] - low
            presses = cython.declare(cython.bint, self.problem.force(i, point.w[i]) > noise)
            self.held[i] = 1.0 if low >= high or (presses and distance <= near) else 0.0

    def weigh_variables(self) -> int:
        """Return how many are free. CVXPY's bounds are rows of one entry."""
        n, P, At = self.problem.n, self.problem.P, self.problem.At
        largest, free = norm_inf(P.value), 0
        for j in range(n):
            entry = largest
            for p in range(P.start[j], P.start[j + 1]):
                if P.row[p] == j and P.value[p] > FLAT * largest:
                    entry = P.value[p]
            self.weight[j] = 0.0 if self.held[j] else 1.0 / sqrt(entry)
        for i in range(self.problem.m):
            p = At.start[i]
            if self.held[n + i] and At.start[i + 1] == p + 1 and At.value[p] != 0:
                self.weight[At.row[p]] = 0.0
        for j in range(n):
            free += 1 if self.weight[j] else 0
        return free

    def weigh_rows(self, most_entries: float) -> float:
        """Return a bound on the entries of B'B."""
        n, At, entries = self.problem.n, self.problem.At, 0.0
        for i in range(self.problem.m):
            squares, count = 0.0, 0.0
            for p in range(At.start[i], At.start[i + 1] if self.held[n + i] else 0):
                squares += (At.value[p] * self.weight[At.row[p]]) ** 2
                count += 1.0 if self.weight[At.row[p]] else 0.0
            self.weight[n + i] = 0.0
            if squares > 0 and entries + count * count <= most_entries:
                self.weight[n + i] = STIFFNESS / squares
                entries += count * count
        return entries

    def stiffened(self, room: int) -> Csc:
        """P + r B'B in those units, with empty columns for the fixed variables."""
        n, A = self.problem.n, self.problem.A
        start, row, value, count = indices(n + 1), indices(room), vector(room), 0
        self.seen = indices(n)
        for j in range(n):
            if self.weight[j]:
                count = self.scatter(self.problem.P, j, 1.0, j, row, count)
                for p in range(A.start[j], A.start[j + 1]):
                    if self.weight[n + A.row[p]]:
                        factor = self.weight[n + A.row[p]] * A.value[p]
                        count = self.scatter(self.problem.At, A.row[p], factor, j, row, count)
            for p in range(start[j], count):
                value[p] = self.column[row[p]] * self.weight[row[p]] * self.weight[j]
            start[j + 1] = count
        return wrap_csc(n, n, start, row, value).transpose()  # which sorts the rows

    def scatter(self, matrix: Csc, k: int, factor: float, j: int, row: Ints, count: int) -> int:
        """Add a multiple of column k to `column`, which is column j; list its new rows."""
        for p in range(matrix.start[k], matrix.start[k + 1]):
            i = matrix.row[p]
            if self.weight[i] and self.seen[i] != j + 1:
                self.seen[i], self.column[i], row[count] = j + 1, 0.0, i
                count += 1
            self.column[i] += factor * matrix.value[p]
        return count
