"""IP-PMM with its Newton systems solved inexactly, by preconditioned Krylov methods.

Bergamaschi, Gondzio, Martinez, Pearson and Pougkakiotis (2021), sections 2 to 4. Beyond the
departures of the direct engine:

- The preconditioner keeps a share of the dropped columns' diagonal. The penalties can then stay as
  small as the direct engine's, and with no column kept it needs no factorisation.
- It is factored as a KKT matrix, not as a normal matrix, which dense columns would fill.
- Where diag(P) is too poor a likeness of P and the cost allows, MINRES is given all of P.
- The dropping constant and the limit on Krylov iterations follow predicted costs.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, dot
from cython.cimports.cvxpy_qpal.linalg.krylov.system import KrylovKkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.ippmm.engine import Ippmm
from cython.cimports.libc.math import INFINITY, log2, sqrt

from cvxpy_qpal.settings import Settings

MOST_REJECTIONS = cython.declare(cython.int, 10)
FORCING = cython.declare(cython.double, 0.1)  # a solve's error, as a share of the residual


class InexactIppmm(Ippmm):
    """`first_mu`, `first_primal` and `first_dual` are those of the starting point."""

    floor: float
    rho: float
    delta: float

    def make_kkt(self, settings: Settings, watch: Watch) -> KrylovKkt:
        self.krylov = KrylovKkt(self.matrix, settings)
        return self.krylov

    def avoids_factor(self) -> bool:
        return True

    def start(self, monitor: Monitor, warm: bool) -> int:
        """The usual starting point, from Jacobi's preconditioner and so without a factorisation."""
        with cython.gil:
            self.krylov.dropping.restart()
        self.krylov.method.dual_weight = 1.0
        Ippmm.start(self, monitor, warm)
        # The corrector starts from the predictor's solution, so accuracy there is not wasted.
        self.newton.rough_predictor = False
        self.newton.max_correctors = 0
        self.first_mu = 0.0
        with cython.gil:
            self.krylov.review(False)
        return 0

    def update_penalties(self) -> None:
        """Small penalties slow a Krylov method, so a few short steps do not lower their floor."""
        floor = self.floor
        Ippmm.update_penalties(self)
        if min(self.newton.primal, self.newton.dual) < 0.7 and self.idle < 20:
            self.floor = floor
            self.rho, self.delta = max(self.rho, floor), max(self.delta, floor)

    def solve_tolerance(self, monitor: Monitor) -> float:
        """The error allowed in the primal equations; `dual_weight` converts it for the others."""
        if self.first_mu == 0:
            self.first_mu = max(self.mu, 1e-300)
            self.first_primal = max(self.point.primal, 1e-2 * self.point.primal_size)
            self.first_dual = max(self.point.dual, 1e-2 * self.point.dual_size)
        primal = max(self.point.primal, self.harmless(self.first_primal, self.point.w))
        dual = max(self.point.dual, self.harmless(self.first_dual, self.point.v))
        primal = max(primal, 1e-13 * (1.0 + self.point.primal_size))
        dual = max(dual, 1e-13 * (1.0 + self.point.dual_size))
        self.krylov.method.dual_weight = primal / dual
        return FORCING * primal

    def harmless(self, first: float, partner: Vec) -> float:
        """A residual that keeps up with mu, and whose product with `partner` spares the gap.

        It may lag further when accuracy is dear.
        """
        lag = min(max(0.05 * self.krylov.iterations, 0.1), 10.0)
        gap_share = self.sides.count / (1.0 + sqrt(dot(partner, partner)))
        return lag * self.mu * min(first / self.first_mu, gap_share)

    def find_step(self, monitor: Monitor) -> int:
        """Reject an inaccurate step; retry with a better preconditioner, or heavier penalties."""
        self.sides.set_residuals(self.point)
        self.add_proximal_terms()
        tolerance = self.solve_tolerance(monitor)
        acceptable = max(tolerance / FORCING, self.negligible(monitor))
        self.krylov.mu = self.mu
        for _ in range(MOST_REJECTIONS):
            self.sides.set_diagonal(self.primal_penalty(), self.dual_penalty())
            self.kkt.factor(self.sides.diagonal, monitor.watch)
            if not monitor.watch.spend(0):
                self.newton.find_step(self.mu, tolerance, monitor.watch)
            if monitor.watch.spend(0):
                return 0
            with cython.gil:
                improvable = self.krylov.review(self.kkt.residual > acceptable)
            if self.kkt.residual <= acceptable:
                doublings = log2(self.kkt.factor_cost / self.kkt.solve_cost)
                self.newton.max_correctors = cython.cast(cython.int, min(max(doublings, 0.0), 4.0))
                return 1
            if not improvable:
                self.floor = 10.0 * max(self.floor, min(self.rho, self.delta))
                self.rho, self.delta = max(self.rho, self.floor), max(self.delta, self.floor)
        return self.kkt.residual < INFINITY

    def negligible(self, monitor: Monitor) -> float:
        """An error that the final tolerances would not notice."""
        primal = monitor.eps_abs + monitor.eps_rel * self.point.primal_size
        dual = monitor.eps_abs + monitor.eps_rel * self.point.dual_size
        return 0.1 * min(primal, self.krylov.method.dual_weight * dual)
