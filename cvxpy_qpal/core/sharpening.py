"""From a ray that is nearly a proof to one that is a proof to rounding, if there is one nearby.

An engine's ray leaves sums of about 1e-7 of their terms where a proof has zeros. Unix times a
minute apart differ by less than that, so such a ray shows nothing. The least relative change of
its entries that makes those sums vanish solves a KKT system, of the engines' own pattern.
"""

import cython
from cython.cimports.cvxpy_qpal.core.cone_errors import lean_inward
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import axpy, copy, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.exact import begin_sum, plus_column, rounded
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY, fabs

DAMPING = cython.declare(cython.double, 1e-12)  # lets the sums be dependent
# Weights on a change. Multipliers must not feel P, and a direction must feel little else.
MULTIPLIER_WEIGHT = cython.declare(cython.double, 1e-24)
DIRECTION_WEIGHT = cython.declare(cython.double, 1e-9)
SHARP = cython.declare(cython.double, 1e-15)  # of a sum's terms
VANISHED = cython.declare(cython.double, 1e-3)  # an entry that shrinks to this share was noise
FACTORIZATIONS = cython.declare(cython.int, 3)
CORRECTIONS = cython.declare(cython.int, 6)
CONE_CORRECTIONS = cython.declare(cython.int, 30)  # each may leave a cone, and be led back


class Sharpener:
    """`entries` are the ray's y if it is `dual`, and else its x."""

    def __init__(self, problem: Problem, kkt: Kkt) -> None:
        self.problem, self.kkt = problem, kkt
        size = self.problem.n + self.problem.m
        self.diagonal, self.rhs = vector(size), vector(size)
        self.step, self.before = vector(size), vector(size)

    def run(self, ray: Point, dual: bool, eps: float, watch: Watch) -> int:
        """Change the ray in place, so that sums within `eps` of their terms vanish."""
        self.dual, self.entries = dual, ray.y if dual else ray.x
        curved = cython.declare(cython.bint, dual and self.problem.has_cones)
        for _ in range(FACTORIZATIONS):
            copy(self.entries, self.before)
            fill(self.diagonal, INFINITY)
            if dual:
                self.weigh_multipliers(eps)
            else:
                self.weigh_direction(eps)
            if self.set_residual() <= SHARP:
                break
            self.kkt.factor(self.diagonal, watch)
            for _ in range(CONE_CORRECTIONS if curved else CORRECTIONS):
                if watch.spend(self.problem.evaluation_cost):
                    return 0
                self.kkt.solve(self.rhs, self.step, INFINITY, watch)
                first = self.problem.n if dual else 0
                axpy(1.0, self.step[first : first + self.entries.shape[0]], self.entries)
                if curved:
                    lean_inward(self.problem, ray)
                if self.set_residual() <= SHARP:
                    break
            if not self.drop_vanished():
                break
        return 0

    def weigh_multipliers(self, eps: float) -> None:
        """A'y must vanish, except where a pair of bounds takes up what is left."""
        n, size = self.problem.n, norm_inf(self.entries)
        for i in range(self.problem.m):
            if self.entries[i] != 0:
                self.diagonal[n + i] = MULTIPLIER_WEIGHT * (size / self.entries[i]) ** 2
        for j in range(n):
            if self.problem.upper[j] - self.problem.lower[j] == INFINITY:
                self.diagonal[j] = self.damping(self.problem.A, j, n, eps)

    def weigh_direction(self, eps: float) -> None:
        """Pd must vanish, and so must Ad where it has a bound."""
        n, size = self.problem.n, norm_inf(self.entries)
        for j in range(n):
            if self.entries[j] != 0:
                weight = fabs(self.kkt.matrix.hessian_diagonal[j]) or (size / self.entries[j]) ** 2
                self.diagonal[j] = DIRECTION_WEIGHT * weight
        for i in range(self.problem.m):
            if self.problem.lower[n + i] > -INFINITY or self.problem.upper[n + i] < INFINITY:
                self.diagonal[n + i] = self.damping(self.problem.At, i, 0, eps)

    def damping(self, matrix: Csc, j: int, offset: int, eps: float) -> float:
        """For the sum in column j; infinite, which leaves it out, unless it is nearly zero."""
        if fabs(matrix.column_dot(j, self.entries)) > eps * matrix.absolute_dot(j, self.entries):
            return INFINITY
        pivot = 0.0
        for p in range(matrix.start[j], matrix.start[j + 1]):
            pivot += matrix.value[p] ** 2 / self.diagonal[offset + matrix.row[p]]
        return DAMPING * pivot if pivot > 0 else INFINITY

    def set_residual(self) -> float:
        """Put minus the sums in `rhs`, and return the largest beside its terms."""
        n, worst = self.problem.n, 0.0
        fill(self.rhs, 0.0)
        for k in range(n if self.dual else n + self.problem.m):
            if self.diagonal[k] == INFINITY:
                continue
            if self.dual:
                total = plus_column(begin_sum(0.0), self.problem.A, k, self.entries)
            elif k < n:
                total = plus_column(begin_sum(0.0), self.problem.P, k, self.entries)
            else:
                total = self.problem.exact_value(k, self.entries)
            self.rhs[k] = -rounded(total)
            worst = max(fabs(self.rhs[k]) / (total.terms + 1e-300), worst)
        return worst

    def drop_vanished(self) -> bool:
        dropped = cython.declare(cython.bint, False)
        for k in range(self.entries.shape[0]):
            if self.entries[k] != 0 and not self.entries[k] / self.before[k] > VANISHED:
                self.entries[k], dropped = 0.0, True
        return dropped
