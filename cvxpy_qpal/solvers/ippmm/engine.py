"""IP-PMM: an interior-point method on the subproblems of the proximal method of multipliers."""

from typing import Any

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import copy, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.tuning import tune
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.engine import Engine
from cython.cimports.cvxpy_qpal.solvers.interior import Sides
from cython.cimports.cvxpy_qpal.solvers.ippmm.newton import Newton
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.libc.stdio import printf

MOST_ITERATIONS = cython.declare(cython.int, 500)


class Ippmm(Engine):
    def __init__(self, problem: Problem, matrix: KktMatrix, settings: Any, watch: Watch) -> None:
        Engine.__init__(self, problem, matrix, settings, watch)
        self.sides = Sides(problem)
        self.x_estimate, self.y_estimate = vector(self.problem.n), vector(self.problem.m)
        self.dual_estimate = vector(self.sides.dual.shape[0])
        self.kkt = self.make_kkt(settings, watch)
        self.linear_solver = self.kkt.name
        self.newton = Newton(self.sides, self.kkt)

    def make_kkt(self, settings: Any, watch: Watch) -> Any:
        self.direct = self.matrix.direct(settings.linear_solver, watch)
        return self.direct

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        self.start(monitor, warm)
        for iteration in range(MOST_ITERATIONS):
            if monitor.check(self.point) or self.stalled(monitor):
                break
            if iteration and (self.find_certificate(monitor) or self.try_polish(monitor)):
                break
            self.update_penalties()
            if not self.find_step(monitor):
                return monitor.check_limits()
            self.sides.move(self.point, self.newton.step, self.newton.primal, self.newton.dual)
            monitor.iterations += 1
        return 0

    def start(self, monitor: Monitor, warm: bool) -> int:
        self.direct.shift = 0.0
        self.direct.max_refinements = cython.cast(cython.int, tune(30, 8))
        self.floor = tune(31, 3e-10)
        self.rho, self.delta = tune(32, 1e-5), tune(33, 1e-4)
        self.last_primal = self.last_dual = self.record = self.mu = INFINITY
        self.polish_below = tune(34, 1e-4)
        self.idle = 0
        self.balance = 1.0
        self.newton.rough_predictor = True
        self.sides.start(self.kkt, self.point, self.newton.step, monitor.watch)
        return 0

    def stalled(self, monitor: Monitor) -> bool:
        """Track progress, and say whether there has been none for long."""
        self.primal_stuck = self.point.primal > tune(81, 0.7) * self.last_primal and self.point.primal > monitor.eps_rel * self.point.primal_size
        self.dual_stuck = self.point.dual > tune(81, 0.7) * self.last_dual and self.point.dual > monitor.eps_rel * self.point.dual_size
        self.last_primal, self.last_dual = self.point.primal, self.point.dual
        merit = self.point.primal + self.point.dual + self.point.gap
        if monitor.error < 0.9 * self.record:
            self.record = monitor.error
            self.idle = 0
        else:
            self.idle += 1
        return self.idle > tune(35, 50) or monitor.error == INFINITY

    def find_certificate(self, monitor: Monitor) -> int:
        """When a residual stops falling, the iterates run off along a ray if there is one."""
        if self.primal_stuck:
            if monitor.check_infeasible(self.newton.step.xy[self.problem.n :]):
                return 1
            if monitor.ray_error < 1.0 and monitor.check_infeasible(self.point.y):
                return 1
        return self.dual_stuck and monitor.check_unbounded(self.newton.step.xy[: self.problem.n])

    def try_polish(self, monitor: Monitor) -> int:
        """Near the end, one solve on the active set can replace several iterations."""
        error = self.point.error(1.0, 1.0)
        if self.polisher is None or error > self.polish_below:
            return 0
        self.polish_below = error * tune(36, 1e-2)
        self.polisher.clear()
        for k in range(self.sides.count):
            slack, dual = self.sides.slack[k], self.sides.dual[k]
            if self.newton.step.slack[k] * dual < self.newton.step.dual[k] * slack:
                self.polisher.activate(self.sides.index[k], -self.sides.sign[k])
        found = self.polisher.solve(monitor, self.point, cython.cast(cython.int, tune(37, 1)))
        self.direct.shift = 0.0
        self.direct.max_refinements = cython.cast(cython.int, tune(30, 8))
        return found

    def update_penalties(self) -> None:
        mu = self.sides.mean_product()
        rate = min(mu / self.mu, tune(38, 0.5)) if self.mu > 0 else 0.01
        if self.mu == INFINITY:
            rate = 1.0
        self.mu = mu
        if tune(39, 0.5):
            self.balance = ((1.0 + norm_inf(self.point.w)) / (1.0 + self.point.primal_size)) ** tune(39, 0.5)
        if self.idle >= tune(40, 5) and self.kkt.residual < tune(41, 0.1) * max(self.point.primal, self.point.dual):
            self.floor = max(0.1 * self.floor, tune(42, 1e-14))
        self.rho = max(self.rho * rate, self.floor)
        self.delta = max(self.delta * rate, self.floor * tune(47, 1))

    def add_proximal_terms(self) -> None:
        """Algorithm PEU: an estimate moves to the iterate only when its residual has fallen."""
        n = self.problem.n
        rho, delta = self.rho * self.balance, self.delta / self.balance
        if not self.dual_stuck or self.idle % 5 == 4:
            copy(self.point.x, self.x_estimate)
        if not self.primal_stuck or self.idle % 5 == 4:
            copy(self.point.y, self.y_estimate)
            copy(self.sides.dual, self.dual_estimate)
        for j in range(n):
            self.sides.base[j] -= rho * (self.point.x[j] - self.x_estimate[j])
        for e in range(self.sides.equality_count):
            i = self.sides.equalities[e]
            if i >= n:
                self.sides.base[i] += delta * (self.point.w[i] - self.y_estimate[i - n])
        for k in range(self.sides.count):
            self.sides.residual[k] += delta * (self.sides.dual[k] - self.dual_estimate[k])

    def solve_tolerance(self, monitor: Monitor) -> float:
        primal = max(self.point.primal, tune(48, 0.1) * (monitor.eps_abs + monitor.eps_rel * self.point.primal_size))
        dual = max(self.point.dual, tune(48, 0.1) * (monitor.eps_abs + monitor.eps_rel * self.point.dual_size))
        return tune(43, 0.1) * min(primal, dual)

    def find_step(self, monitor: Monitor) -> int:
        """Factor and solve, with heavier penalties for as long as rounding spoils the step."""
        self.sides.set_residuals(self.point)
        if tune(80, 1):
            self.add_proximal_terms()
        tolerance = self.solve_tolerance(monitor)
        for _ in range(8):
            if tune(70, 0) == 0:
                self.sides.set_diagonal(self.rho * self.balance, self.delta / self.balance)
            else:
                self.sides.set_diagonal(self.rho * min(self.balance, tune(70, 0)), self.delta / max(self.balance, 1 / tune(70, 0)))
            repaired = self.kkt.factor(self.sides.diagonal, monitor.watch)
            if monitor.watch.spend(0):
                return 0
            missed = self.newton.find_step(self.mu, tolerance, monitor.watch)
            if tune(99, 0):
                printf("      mu %.1e rho %.1e delta %.1e bal %.1e rep %d res %.1e tol %.1e ref %d a %.4f %.4f x %.1e w %.1e\n", self.mu, self.rho, self.delta, self.balance, repaired, self.kkt.residual, tolerance, self.direct.refinements, self.newton.primal, self.newton.dual, self.point.primal_size, norm_inf(self.point.w))
            self.newton.rough_predictor = self.direct.refinements < tune(44, 4)
            if not missed or self.kkt.residual < (tune(71, 1) if repaired else tune(45, 1e3)) * tolerance or (repaired == 0 and self.kkt.residual < tune(49, 1e-8)):
                return 1
            self.floor = max(self.floor, min(self.rho, self.delta)) * tune(46, 10)
            self.rho, self.delta = max(self.rho, self.floor), max(self.delta, self.floor)
        return self.kkt.residual < INFINITY
