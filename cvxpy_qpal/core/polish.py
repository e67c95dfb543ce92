"""An exact solve on a guessed active set, and its revision when the guess is wrong.

The solve is a correction to the given point, so where the active set leaves x or y undetermined
they stay close to it, and so inside their bounds. Revising all wrong entries at once is the
primal-dual active-set method: it can cycle, but from a good guess it ends in a few rounds.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, new_point
from cython.cimports.cvxpy_qpal.linalg.arrays import fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.exact import plus, rounded
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY, fabs

# All relative to the size of the point.
ROUNDING = cython.declare(cython.double, 1e-13)
NEGLIGIBLE_STEP = cython.declare(cython.double, 1e-11)
RIGHT_FACE = cython.declare(cython.double, 1e-14)
CLEARLY_WRONG = cython.declare(cython.double, 1e-5)

# An inconsistent active set inflates the multipliers, and on degenerate rows they stay inflated.
GROWTH = cython.declare(cython.double, 1e3)
MOST_CORRECTIONS = cython.declare(cython.int, 8)
# In MPC, any share from a half to one ends nearly all cycles, and saves a quarter of the rounds.
WORST_SHARE = cython.declare(cython.double, 0.75)
CLOSING = cython.declare(cython.double, 0.25)  # of the first round's misfits
WELL_CONDITIONED = cython.declare(cython.double, 1e3)  # the ratio of a step to its residual


class Polisher:
    """side[i] is +1 where v[i] is held at its upper bound, -1 at its lower, and 0 where free.

    `point.stationarity` leaves z out here: it is Px + q + A'y. A run that is closing in on its face
    gets `grace` operations beyond its budget.
    """

    succeeded: int
    grace: float

    def __init__(self, problem: Problem, kkt: Kkt) -> None:
        self.problem, self.kkt = problem, kkt
        n, m = self.problem.n, self.problem.m
        self.point, self.candidate = new_point(n, m), new_point(n, m)
        self.side, self.diagonal = vector(self.problem.boxes), vector(n + m)
        self.rhs, self.step = vector(n + m), vector(n + m)
        self.succeeded = False

    def run(self, monitor: Monitor, start: Point, most_rounds: int, exact: bool) -> bool:
        """Polish from the active set that `start` suggests; say whether that gave a solution.

        Unless `exact`, a point well within the tolerance is not corrected down to rounding.
        """
        judge, origin = cython.cast(Monitor, monitor), cython.cast(Point, start)
        rounds = cython.declare(cython.int, most_rounds)
        enough = cython.declare(cython.double, 0.0 if exact else 0.02 * judge.eps_rel)
        with cython.nogil:
            self.load(origin, judge.watch)
            self.guess()
            self.iterate(judge, rounds, enough)
        return self.succeeded != 0

    def clear(self) -> None:
        fill(self.side, 0.0)

    def activate(self, i: int, side: float) -> None:
        self.side[i] = side

    def solve(self, monitor: Monitor, start: Point, most_rounds: int) -> int:
        """Polish from the active set that `activate` has built."""
        self.load(start, monitor.watch)
        return self.iterate(monitor, most_rounds, 0.0)

    def load(self, start: Point, watch: Watch) -> None:
        self.point.assign(start)
        self.largest_multiplier = GROWTH * (1.0 + norm_inf(self.point.w))
        self.multiply(False, watch)

    def guess(self) -> None:
        """Hold each entry whose multiplier exceeds its distance from the bound."""
        for i in range(self.side.shape[0]):
            pushed = self.point.v[i] + self.point.w[i]
            if pushed > self.problem.upper[i]:
                self.side[i] = 1.0
            else:
                self.side[i] = -1.0 if pushed < self.problem.lower[i] else 0.0

    def iterate(self, monitor: Monitor, most_rounds: int, enough: float) -> int:
        """Return 1 if a round ends in a verified solution that is the best point so far."""
        self.succeeded = False
        self.rounds, first, fewest = 0, 0, self.side.shape[0] + 1
        while self.rounds < most_rounds:
            self.rounds += 1
            self.impose()
            self.set_residual()
            self.kkt.factor(self.diagonal, monitor.watch)
            if monitor.watch.spend(0) or self.correct(INFINITY, False, monitor.watch):
                break
            if self.fits():
                self.succeeded = self.residual < enough * self.scale and self.propose(monitor)
                if not (self.succeeded or self.settle(monitor.watch)):
                    self.succeeded = self.propose(monitor)
            changes = 0 if self.succeeded else self.revise(fewest)
            if changes == 0 or changes > 2 * fewest + 10:
                break
            first, fewest = first or changes, min(fewest, changes)
            if fewest <= CLOSING * first:
                monitor.watch.work_limit, self.grace = monitor.watch.work_limit + self.grace, 0.0
        return self.succeeded

    def impose(self) -> None:
        """Set the diagonal, put held variables on their bounds, and zero the free rows' y."""
        n = self.problem.n
        for i in range(self.problem.boxes):
            low, high = self.problem.lower[i], self.problem.upper[i]
            if low == high:
                self.side[i] = 1.0
            self.diagonal[i] = INFINITY if (self.side[i] != 0) == (i < n) else 0.0
            if i < n and self.side[i]:
                bound = high if self.side[i] > 0 else low
                if bound != self.point.x[i]:
                    self.problem.P.add_column(i, bound - self.point.x[i], self.point.stationarity)
                    self.problem.A.add_column(i, bound - self.point.x[i], self.point.Ax)
                    self.point.x[i] = bound
            elif i >= n and not self.side[i] and self.point.w[i] != 0:
                self.problem.At.add_column(i - n, -self.point.w[i], self.point.stationarity)
                self.point.w[i] = 0.0

    def correct(self, tolerance: float, exactly: bool, watch: Watch) -> int:
        """One Newton step on the active set's equations; return 1 if the watch has halted."""
        n = self.problem.n
        self.kkt.solve(self.rhs, self.step, tolerance, watch)
        for j in range(n):
            self.point.x[j] += self.step[j]
        for i in range(self.problem.m):
            self.point.y[i] += self.step[n + i]
        self.scale = max(norm_inf(self.point.x), norm_inf(self.point.y))
        self.multiply(exactly, watch)
        self.set_residual()
        return watch.spend(0)

    def settle(self, watch: Watch) -> int:
        """Correct until the point is exact to rounding, or the equations prove inconsistent."""
        if self.residual <= 1e-2 * ROUNDING * self.scale:
            return 0
        last = INFINITY
        for count in range(MOST_CORRECTIONS):
            before = self.residual
            tolerance = INFINITY if count == 0 else 1e-4 * before
            if self.correct(tolerance, count > 0, watch):
                return 1
            length = norm_inf(self.step)
            if self.residual > ROUNDING * self.scale:
                if count > 0 and not self.residual < 0.1 * before:
                    break
            elif length <= max(NEGLIGIBLE_STEP * self.scale, WELL_CONDITIONED * before):
                break
            elif count > 2 and length > 0.5 * last:
                break
            last = length
        return 0

    def multiply(self, exactly: bool, watch: Watch) -> None:
        self.problem.At.gather(self.point.x, self.point.Ax)
        self.find_gradient(exactly, watch)

    def find_gradient(self, exactly: bool, watch: Watch) -> None:
        """Compute A'y and the gradient; an ill-conditioned P needs extended precision."""
        self.problem.A.gather(self.point.y, self.point.Aty)
        watch.work += self.problem.evaluation_cost
        if not exactly:
            self.problem.multiply_hessian(self.point.x, self.point.Px)
            for j in range(self.problem.n):
                self.point.stationarity[j] = (
                    self.point.Px[j] + self.problem.q[j] + self.point.Aty[j]
                )
            return
        for j in range(self.problem.n):
            gradient = self.problem.exact_gradient(j, self.point)
            self.point.stationarity[j] = rounded(plus(gradient, self.point.Aty[j]))

    def set_residual(self) -> None:
        """Fill rhs, and the z of the held variables."""
        n = self.problem.n
        for j in range(n):
            force = -self.point.stationarity[j]
            self.rhs[j] = 0.0 if self.side[j] else force
            self.point.z[j] = force if self.side[j] else 0.0
        for i in range(n, self.problem.boxes):
            bound = self.problem.upper[i] if self.side[i] > 0 else self.problem.lower[i]
            self.rhs[i] = bound - self.point.v[i] if self.side[i] else 0.0
        self.residual = norm_inf(self.rhs)

    def misfit(self, i: int) -> float:
        """By how much a free entry breaks its bounds, or a held one's multiplier its sign."""
        low, high, value = self.problem.lower[i], self.problem.upper[i], self.point.v[i]
        if self.side[i] == 0:
            return max(low - value, value - high)
        return -self.side[i] * self.point.w[i] if low < high else 0.0

    def fits(self) -> bool:
        """False if the active set is so wrong that a more accurate solve would be wasted."""
        for i in range(self.side.shape[0]):
            if not self.misfit(i) <= CLEARLY_WRONG * min(self.scale, 1e3):
                return False
        return True

    def is_exact(self) -> bool:
        """Whether the last solve succeeded on a face that is right to rounding."""
        if not self.succeeded:
            return False
        for i in range(self.side.shape[0]):
            if self.misfit(i) > RIGHT_FACE * self.scale:
                return False
        return True

    def propose(self, monitor: Monitor) -> int:
        """Offer the point with x clipped to its bounds and multipliers to their signs."""
        if self.rounds > 1 and norm_inf(self.point.w) > self.largest_multiplier:
            return 0
        for i in range(self.side.shape[0]):
            low, high = self.problem.lower[i], self.problem.upper[i]
            self.candidate.v[i] = min(max(self.point.v[i], low), high)
            weight = self.point.w[i]
            self.candidate.w[i] = 0.0 if low < high and self.side[i] * weight < 0 else weight
        return monitor.offer(self.candidate) and monitor.error <= monitor.best_error

    def revise(self, fewest: int) -> int:
        """Hold violated bounds, release wrong-signed multipliers, and count the misfits.

        Unless there are fewer than ever, only the worst multipliers go, which breaks most cycles.
        """
        misfits, worst = 0, 0.0
        for i in range(self.side.shape[0]):
            if self.is_misfit(i):
                misfits += 1
                worst = max(self.misfit(i) if self.side[i] else 0.0, worst)
        least = 0.0 if misfits < fewest else WORST_SHARE * worst
        for i in range(self.side.shape[0] if misfits else 0):
            if self.is_misfit(i) and not self.side[i]:
                self.side[i] = 1.0 if self.point.v[i] > self.problem.upper[i] else -1.0
            elif self.is_misfit(i) and self.misfit(i) >= least:
                self.side[i] = 0.0
        return misfits

    def is_misfit(self, i: int) -> bool:
        return self.misfit(i) > ROUNDING * (1.0 + fabs(self.point.v[i]))
