"""An exact solve on a guessed active set, and its revision when the guess is wrong.

The solve is a correction to the given point, so where the active set leaves x or y undetermined
they stay close to it, and so inside their bounds. Revising all wrong entries at once is the
primal-dual active-set method: it can cycle, but from a good guess it ends in a few rounds.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, new_point
from cython.cimports.cvxpy_qpal.linalg.arrays import fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import DirectKkt
from cython.cimports.cvxpy_qpal.linalg.tuning import tune
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdio import printf


class Polisher:
    """side[i] is +1 where v[i] is held at its upper bound, -1 at its lower, and 0 where free."""

    def __init__(self, problem: Problem, kkt: DirectKkt) -> None:
        self.problem, self.kkt = problem, kkt
        n, m = self.problem.n, self.problem.m
        self.point, self.candidate = new_point(n, m), new_point(n, m)
        self.side, self.diagonal = vector(n + m), vector(n + m)
        self.rhs, self.step = vector(n + m), vector(n + m)
        self.succeeded = False

    def run(self, monitor: Monitor, start: Point, most_rounds: int) -> bool:
        """Polish from the active set that `start` suggests; say whether that gave a solution."""
        judge, origin = cython.cast(Monitor, monitor), cython.cast(Point, start)
        rounds = cython.declare(cython.int, most_rounds)
        with cython.nogil:
            self.guess(origin)
            self.solve(judge, origin, rounds)
        return self.succeeded

    def clear(self) -> None:
        fill(self.side, 0.0)

    def activate(self, i: int, side: float) -> None:
        self.side[i] = side

    def guess(self, start: Point) -> None:
        """Hold each entry whose multiplier exceeds its distance from the bound."""
        self.problem.At.gather(start.x, start.Ax)
        for i in range(self.side.shape[0]):
            pushed = start.v[i] + start.w[i]
            if pushed > self.problem.upper[i]:
                self.side[i] = 1.0
            else:
                self.side[i] = -1.0 if pushed < self.problem.lower[i] else 0.0

    def solve(self, monitor: Monitor, start: Point, most_rounds: int) -> int:
        """Return 1 if a round ends in a verified solution that is the best point so far."""
        self.succeeded = False
        self.point.assign(start)
        self.kkt.shift = tune(50, 1e-9)
        self.kkt.max_refinements = cython.cast(cython.int, tune(51, 4))
        fewest = self.side.shape[0] + 1
        self.rounds = 0
        while self.rounds < most_rounds:
            self.rounds += 1
            self.impose()
            self.kkt.factor(self.diagonal, monitor.watch)
            if monitor.watch.spend(0) or self.settle(monitor):
                break
            self.succeeded = self.propose(monitor)
            changes = self.revise()
            if tune(99, 0):
                printf("   polish ok %d consistent %d changes %d err %.1e  %.1e %.1e %.1e\n", self.succeeded, self.consistent, changes, monitor.error, self.candidate.primal, self.candidate.dual, self.candidate.gap)
            if self.succeeded or changes == 0 or changes > tune(52, 2) * fewest + 2:
                break
            fewest = min(fewest, changes)
        return self.succeeded

    def impose(self) -> None:
        """Put held variables on their bounds, zero the free rows' multipliers, set the diagonal."""
        n = self.problem.n
        for i in range(n + self.problem.m):
            if self.problem.lower[i] == self.problem.upper[i]:
                self.side[i] = 1.0
            if i >= n:
                self.diagonal[i] = 0.0 if self.side[i] else INFINITY
                self.point.w[i] = self.point.w[i] if self.side[i] else 0.0
            elif self.side[i]:
                self.diagonal[i] = INFINITY
                self.point.x[i] = self.problem.upper[i] if self.side[i] > 0 else self.problem.lower[i]
            else:
                self.diagonal[i] = 0.0

    def settle(self, monitor: Monitor) -> int:
        """Solve the active set's equations to rounding level; return 1 if interrupted."""
        n = self.problem.n
        residual = self.set_residual()
        self.consistent = False
        for attempt in range(cython.cast(cython.int, tune(53, 4))):
            scale = max(norm_inf(self.point.x), norm_inf(self.point.y))
            tolerance = INFINITY if attempt == 0 else tune(54, 1e-3) * residual
            self.kkt.solve(self.rhs, self.step, tolerance, monitor.watch)
            for j in range(n):
                self.point.x[j] += self.step[j]
            for i in range(self.problem.m):
                self.point.y[i] += self.step[n + i]
            before, residual = residual, self.set_residual()
            if monitor.watch.spend(1.5 * self.problem.evaluation_cost):
                return 1
            if tune(99, 0):
                printf("      settle %.1e -> %.1e step %.1e scale %.1e ref %d\n", before, residual, norm_inf(self.step), scale, self.kkt.refinements)
            self.consistent = residual <= tune(55, 1e-13) * scale
            if self.consistent:
                if norm_inf(self.step) <= tune(56, 1e6) * before or norm_inf(self.step) <= 1e-10 * scale:
                    break
            elif not residual < 0.1 * before:
                break
        return 0

    def set_residual(self) -> float:
        """Fill rhs, Ax and z. Sums are in extended precision, which ill-conditioning needs."""
        n = self.problem.n
        total = cython.declare(cython.longdouble)
        wide = cython.declare(cython.longdouble)
        for j in range(n):
            total = self.problem.q[j]
            for p in range(self.problem.P.start[j], self.problem.P.start[j + 1]):
                wide = self.problem.P.value[p]
                total += wide * self.point.x[self.problem.P.row[p]]
            total += self.problem.A.column_dot(j, self.point.y)
            self.rhs[j] = 0.0 if self.side[j] else -total
            self.point.z[j] = -total if self.side[j] else 0.0
        self.problem.At.gather(self.point.x, self.point.Ax)
        for i in range(n, n + self.problem.m):
            bound = self.problem.upper[i] if self.side[i] > 0 else self.problem.lower[i]
            self.rhs[i] = bound - self.point.v[i] if self.side[i] else 0.0
        return norm_inf(self.rhs)

    def propose(self, monitor: Monitor) -> int:
        """Offer the point with x clipped to its bounds and multipliers to their signs."""
        for i in range(self.side.shape[0]):
            low, high = self.problem.lower[i], self.problem.upper[i]
            self.candidate.v[i] = min(max(self.point.v[i], low), high)
            weight = self.point.w[i]
            self.candidate.w[i] = 0.0 if low < high and self.side[i] * weight < 0 else weight
        return monitor.offer(self.candidate) and monitor.error <= monitor.best_error

    def revise(self) -> int:
        """Release wrong-signed multipliers, hold violated bounds, and count the changes."""
        changes = 0
        for i in range(self.side.shape[0]):
            low, high, value = self.problem.lower[i], self.problem.upper[i], self.point.v[i]
            side = self.side[i]
            noise = tune(57, 1e-13) * (1.0 + fabs(value))
            if side == 0:
                side = 1.0 if value > high + noise else -1.0 if value < low - noise else 0.0
            elif low < high and side * self.point.w[i] < -tune(57, 1e-13):
                side = 0.0
            changes += 1 if side != self.side[i] else 0
            self.side[i] = side
        return changes
