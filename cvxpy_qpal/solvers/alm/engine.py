"""QPALM."""

import os
from typing import Any

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import copy, dot, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.alm.newton import KktSystem
from cython.cimports.cvxpy_qpal.solvers.alm.schur import SchurSystem, schur_is_cheaper
from cython.cimports.cvxpy_qpal.solvers.alm.subproblem import Subproblem
from cython.cimports.cvxpy_qpal.solvers.engine import Engine
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdio import printf

from cython.cimports.cvxpy_qpal.solvers.alm.curvature import convexifying_shift

KNOBS = [0, 0.01, 1e-3, 1e-6, 2, 1e5, 10, 2, 4, 1e-2, 0.1, 0.03, 1e-6, 1e-2, 0.25, 1e-4, 1e-2, 1e24, 1, 1e-6, 1e9, 0, 0, 1e-9, 0, 1e-2, 0.1, 0.01] + [0] * 2


class Alm(Engine):
    def __init__(self, problem: Problem, matrix: KktMatrix, settings: Any, watch: Watch) -> None:
        Engine.__init__(self, problem, matrix, settings, watch)
        form = settings.alm_system
        if form == "schur" or (form == "auto" and schur_is_cheaper(self.matrix)):
            self.system = SchurSystem(matrix, settings, watch)
        else:
            self.system = KktSystem(matrix, settings, watch)
        self.linear_solver = self.system.ldl.name
        self.sub = Subproblem(problem, self.system)
        size = self.problem.n + self.problem.m
        self.change, self.violation, self.drift = vector(size), vector(size), vector(self.problem.n)
        self.nonconvex = settings.nonconvex
        self.sigma_init, self.sigma_max = settings.alm_sigma_init, settings.alm_sigma_max
        self.delta, self.theta, self.rho = settings.alm_delta, settings.alm_theta, settings.alm_rho
        self.gamma_init, self.gamma_max = settings.alm_gamma_init, settings.alm_gamma_max
        self.gamma_update = settings.alm_gamma_update
        self.inner_abs_init = settings.alm_inner_abs
        self.inner_rel_init = settings.alm_inner_rel
        self.K = vector(30)
        for k in range(30):
            self.K[k] = KNOBS[k]

    def refresh(self, matrices_changed: bool) -> None:
        if matrices_changed:
            self.system.valid = self.convexified = False

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        self.resumed = warm and self.settled
        self.settled = False
        if not self.begin(monitor, warm, self.resumed):
            if self.convexity > 0 or not warm:
                self.descend(monitor)
            elif not self.follow_active_set(monitor):
                self.start_penalties()
                if self.K[21]:
                    fill(self.sub.penalty, self.K[21])
                if self.K[24]:
                    self.sub.proximal = self.K[24]
                self.descend(monitor)
        self.settled = monitor.error <= 1
        return 0

    def descend(self, monitor: Monitor) -> int:
        """The outer loop of Algorithm 7."""
        idle, record = 0, INFINITY
        while idle < (2000 if self.convexity > 0 else 100):
            if self.minimise(monitor):
                copy(self.sub.x, self.point.x)
                if monitor.check(self.point) or self.failures == 30:
                    break
                self.retreat()
                continue
            stop = self.accept(monitor) or self.check_rays(monitor)
            if self.K[0]:
                printf("it %lld fac %lld upd %lld steps %d pr %.1e/%.0e du %.1e/%.0e gap %.1e/%.0e g %.1e prox %.0e cap %.0e lin %.0e obj %.8e\n", monitor.iterations, monitor.watch.factorizations, self.system.updates, self.steps, self.point.primal, self.point.primal_size, self.point.dual, self.point.dual_size, self.point.gap, self.point.gap_size, self.sub.gradient_norm, self.sub.proximal, norm_inf(self.sub.penalty), self.system.error, self.point.objective)
            if stop:
                break
            self.measure_lags()
            self.update_penalties(monitor)
            self.update_proximal(monitor)
            self.restrain()
            self.accuracy = max(self.rho * self.accuracy, 1e-14)
            idle += 1
            if monitor.error < 0.9 * record:
                idle, record = 0, monitor.error
        return 0

    def accept(self, monitor: Monitor) -> int:
        self.sub.commit(self.point, self.change)
        self.last_primal, self.last_dual = self.point.primal, self.point.dual
        return monitor.check(self.point)

    def begin(self, monitor: Monitor, warm: bool, resumed: bool) -> int:
        if not warm:
            fill(self.point.x, 0.0)
            fill(self.point.w, 0.0)
        stop = monitor.check(self.point)
        if self.nonconvex and not (self.convexified or stop):
            with cython.gil:
                self.convexity = convexifying_shift(self.system, monitor.watch)
            stop = monitor.check_limits()
            self.convexified, resumed = not stop, False
        if not resumed:
            self.start_penalties()
        self.accuracy = self.centre_accuracy = 1.0
        self.failures = 0
        self.span = self.K[17]
        self.primal_lag, self.dual_lag = 1.0, 0.0
        copy(self.point.x, self.sub.centre)
        fill(self.violation, 0.0)
        return stop

    def follow_active_set(self, monitor: Monitor) -> int:
        hopeful = cython.declare(cython.bint, self.rest == 0)
        self.rest = max(self.rest - 1, 0)
        if not self.system.valid or not self.resumed:
            if not hopeful:
                return 0
            self.stiffen()
        self.sub.anchor(self.point, True)
        fewest, patience, error = INFINITY, self.K[4], INFINITY
        while patience >= 0:
            if self.find_direction(monitor, 0.0, 0.0):
                break
            self.sub.advance(1.0)
            if self.K[0]:
                printf("   follow changes %d lin %.0e fac %lld err %.1e\n", self.sub.changes, self.system.error, monitor.watch.factorizations, monitor.error)
            if self.sub.changes == 0 or self.sub.gradient_norm <= self.K[25] * monitor.eps_abs:
                if self.accept(monitor):
                    self.misses = 0
                    return 1
                copy(self.point.x, self.sub.centre)
                if not monitor.error < self.K[26] * error and not self.stiffen():
                    break
                error = monitor.error
                self.sub.anchor(self.point, True)
            elif not hopeful or monitor.check_limits():
                break
            elif self.stiffen():
                self.sub.anchor(self.point, True)
            elif self.sub.changes < fewest:
                fewest = self.sub.changes
            else:
                patience -= 1
        if hopeful:
            self.rest = (1 << self.misses) - 1
            self.misses = min(self.misses + 1, 5)
        return monitor.check_limits()

    def stiffen(self) -> bool:
        if self.stiff:
            return False
        self.stiff = True
        fill(self.sub.penalty, min(self.K[20], self.sigma_max))
        self.sub.proximal = max(self.K[23], self.least_proximal)
        return True

    def start_penalties(self) -> None:
        """Formula (5.2)."""
        squares = 0.0
        for i in range(self.point.v.shape[0]):
            value = self.point.v[i]
            squares += max(self.problem.lower[i] - value, value - self.problem.upper[i], 0.0) ** 2
        ratio = max(1.0, fabs(self.point.objective)) / max(1.0, 0.5 * squares)
        self.cap = self.sigma_max
        fill(self.sub.penalty, min(max(1e-4, self.sigma_init * ratio), 1e4, self.cap))
        self.sub.proximal = self.convexity + 1.0 / self.gamma_init
        self.least_proximal = self.convexity + 1.0 / self.gamma_max
        self.stiff = False

    def find_direction(self, monitor: Monitor, tolerance: float, primal: float) -> int:
        floor = self.K[27] * (monitor.eps_abs + monitor.eps_rel * self.point.dual_size)
        dual_slack = max(0.1 * tolerance, floor, self.K[3] * self.sub.gradient_norm if primal else 0.0)
        primal_slack = max(self.K[2] * primal, 0.1 * self.K[27] * monitor.eps_abs, 1e-16)
        failed = self.sub.find_direction(dual_slack, primal_slack, monitor.watch)
        if monitor.watch.spend(12.0 * self.change.shape[0]):
            return 1
        monitor.iterations += 1
        return failed

    def minimise(self, monitor: Monitor) -> int:
        self.sub.anchor(self.point, False)
        tolerance = self.accuracy * (self.inner_abs_init + self.inner_rel_init * self.point.dual_size)
        tolerance = min(tolerance, self.K[1] * self.sub.gradient_norm)
        floor = 0.01 * (monitor.eps_abs + monitor.eps_rel * self.point.dual_size)
        tolerance = max(tolerance, 1e-6 * floor)
        self.steps = 0
        while True:
            if self.find_direction(monitor, tolerance, self.point.primal + 1e-300):
                return 1
            self.steps += 1
            length = self.sub.best_length()
            self.sub.advance(length)
            if self.K[0] > 1:
                printf("    t %.2e changes %d g %.1e lin %.0e fac %lld\n", length, self.sub.changes, self.sub.gradient_norm, self.system.error, monitor.watch.factorizations)
            if self.sub.changes == 0 or self.sub.gradient_norm <= tolerance:
                return 0
            if monitor.iterations >= monitor.iteration_limit or self.steps >= self.K[5]:
                return 0

    def retreat(self) -> None:
        if self.K[0]:
            printf("retreat\n")
        self.failures += 1
        self.span = self.K[11] * norm_inf(self.sub.penalty) / self.sub.proximal
        self.restrain()

    def restrain(self) -> None:
        """Keep the ratio of penalties to proximal weight in bounds, at the cost of the side ahead."""
        largest = norm_inf(self.sub.penalty)
        if largest <= self.span * self.sub.proximal:
            return
        if self.primal_lag > self.dual_lag and not self.convexity > 0:
            self.sub.proximal = largest / self.span
        else:
            for i in range(self.change.shape[0]):
                self.sub.penalty[i] = min(self.sub.penalty[i], self.span * self.sub.proximal)

    def measure_lags(self) -> None:
        """The relative errors, each with its share of the gap."""
        share = 0.0
        for i in range(self.change.shape[0]):
            share += self.point.w[i] * self.change[i] / self.sub.penalty[i]
        gap_size = self.point.gap_size + self.K[12]
        self.primal_lag = max(self.point.primal / (self.point.primal_size + self.K[12]), fabs(share) / gap_size)
        share = dot(self.point.x, self.point.stationarity)
        self.dual_lag = max(self.point.dual / (self.point.dual_size + self.K[12]), fabs(share) / gap_size)

    def check_rays(self, monitor: Monitor) -> int:
        n = self.problem.n
        if self.point.primal > 0.25 * self.last_primal and monitor.check_infeasible(self.change[n:]):
            return 1
        if not self.point.dual > 0.25 * self.last_dual:
            return 0
        for j in range(n):
            self.drift[j] = self.point.x[j] - self.sub.centre[j]
        return monitor.check_unbounded(self.drift)

    def update_penalties(self, monitor: Monitor) -> None:
        """Rule (5.1)."""
        worst = 0.0
        for i in range(self.change.shape[0]):
            worst = max(fabs(self.change[i]) / self.sub.penalty[i], worst)
        if worst <= 1e-15 * self.point.primal_size:
            return
        before = norm_inf(self.violation)
        boost = 1.0
        if self.primal_lag > self.K[13] * self.dual_lag:
            if before > 0 and worst > self.K[14] * before:
                boost = self.K[8]
            if self.steps <= self.K[7] and worst > self.K[9] * before:
                boost = max(boost, self.K[6])
        for i in range(self.change.shape[0]):
            violation = fabs(self.change[i]) / self.sub.penalty[i]
            factor = boost
            if violation > self.theta * self.violation[i] and self.primal_lag > self.K[15] * self.dual_lag:
                factor = max(self.delta * violation / worst, factor)
            self.sub.penalty[i] = min(self.sub.penalty[i] * factor, self.cap)
            self.violation[i] = violation

    def update_proximal(self, monitor: Monitor) -> None:
        pull = 0.0
        for j in range(self.problem.n):
            pull = max(fabs(self.point.x[j] - self.sub.centre[j]), pull)
        pull *= self.sub.proximal
        if self.convexity > 0:
            if self.point.primal <= self.centre_accuracy * (1 + self.point.primal_size):
                self.centre_accuracy = max(self.rho * self.centre_accuracy, monitor.eps_abs)
                copy(self.point.x, self.sub.centre)
            return
        copy(self.point.x, self.sub.centre)
        if self.sub.proximal > self.K[18] or pull > 0.5 * self.point.dual and self.point.dual > self.K[10] * self.last_dual and self.dual_lag > self.K[16] * self.primal_lag:
            self.sub.proximal = max(self.sub.proximal / self.gamma_update, self.least_proximal)
            if self.primal_lag < self.K[19] * self.dual_lag:
                for i in range(self.change.shape[0]):
                    self.sub.penalty[i] /= self.gamma_update
