"""IP-PMM with Newton systems solved inexactly, by preconditioned Krylov methods."""

from typing import Any

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.linalg.arrays import dot, norm_inf
from cython.cimports.cvxpy_qpal.linalg.krylov.system import KrylovKkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.ippmm.engine import Ippmm
from cython.cimports.libc.math import INFINITY, log2, sqrt

MOST_REJECTIONS = cython.declare(cython.int, 10)


class InexactIppmm(Ippmm):
    def make_kkt(self, settings: Any, watch: Watch) -> Any:
        self.krylov = KrylovKkt(self.matrix, settings)
        return self.krylov

    def start(self, monitor: Monitor, warm: bool) -> int:
        """The usual starting point, from Jacobi's preconditioner and so without a factorisation."""
        with cython.gil:
            self.krylov.dropping.restart()
        self.krylov.method.dual_weight = 1.0
        self.floor = 3e-10
        self.rho, self.delta = 1e-5, 1e-4
        self.last_primal = self.last_dual = self.record = self.mu = INFINITY
        self.idle = 0
        self.balance = 1.0
        self.sides.start(self.kkt, self.point, self.newton.step, monitor.watch)
        self.newton.rough_predictor = False
        self.newton.max_correctors = 0
        self.first_mu = 0.0
        with cython.gil:
            self.krylov.review(False)
        return 0

    def solve_tolerance(self, monitor: Monitor) -> float:
        """The error of a solve ends up in the residuals, so it may be a share of each."""
        if self.first_mu == 0:
            self.first_mu = max(self.mu, 1e-300)
            self.first_primal = max(self.point.primal, 1e-2 * self.point.primal_size)
            self.first_dual = max(self.point.dual, 1e-2 * self.point.dual_size)
        x_size, w_size = (
            sqrt(dot(self.point.v, self.point.v)),
            sqrt(dot(self.point.w, self.point.w)),
        )
        primal = self.harmless(self.point.primal, self.first_primal, w_size)
        dual = self.harmless(self.point.dual, self.first_dual, x_size)
        primal = max(primal, 1e-13 * (1.0 + self.point.primal_size))
        dual = max(dual, 1e-13 * (1.0 + self.point.dual_size))
        self.krylov.method.dual_weight = primal / dual
        return 0.05 * primal

    def harmless(self, residual: float, first: float, partner: float) -> float:
        """A residual may lag as long as it keeps up with mu and leaves the duality gap alone."""
        on_schedule = first * self.mu / self.first_mu
        return max(residual, 1 * min(on_schedule, self.sides.count * self.mu / (1.0 + partner)))

    def find_step(self, monitor: Monitor) -> int:
        """Reject an inaccurate step, and try again with a better preconditioner."""
        self.sides.set_residuals(self.point)
        tolerance = self.solve_tolerance(monitor)
        self.krylov.mu = self.mu
        for _ in range(MOST_REJECTIONS):
            self.sides.set_diagonal(self.rho * self.balance, self.delta / self.balance)
            repaired = self.kkt.factor(self.sides.diagonal, monitor.watch)
            if monitor.watch.spend(0):
                return 0
            self.newton.find_step(self.mu, tolerance, monitor.watch)
            if monitor.watch.spend(0):
                return 0
            negligible = 0.1 * min(
                monitor.eps_abs + monitor.eps_rel * self.point.primal_size,
                self.krylov.method.dual_weight
                * (monitor.eps_abs + monitor.eps_rel * self.point.dual_size),
            )
            rejected = cython.declare(
                cython.bint, self.kkt.residual > max(20 * tolerance, negligible)
            )
            with cython.gil:
                improvable = self.krylov.review(rejected)
            if not rejected:
                self.newton.max_correctors = cython.cast(
                    cython.int,
                    min(max(log2(self.kkt.factor_cost / self.kkt.solve_cost) + 0.0, 0.0), 4.0),
                )
                return 1
            if not improvable:
                self.floor = max(self.floor, min(self.rho, self.delta)) * 10.0
                self.rho, self.delta = max(self.rho, self.floor), max(self.delta, self.floor)
        return self.kkt.residual < INFINITY
