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
from cython.cimports.cvxpy_qpal.solvers.ippmm.newton import correctors_for
from cython.cimports.libc.math import INFINITY, sqrt

from cvxpy_qpal.settings import Settings

MOST_REJECTIONS = cython.declare(cython.int, 10)  # as in section 4.2.1
# A solve's error, as a share of the residual or the tolerance: a full step still gains a digit.
FORCING = cython.declare(cython.double, 0.1)
# A shorter step explains a lack of progress by itself, so the floor is not to blame.
SHORT_STEP = cython.declare(cython.double, 0.7)
FLOOR_PATIENCE = cython.declare(cython.int, 20)  # idle iterations, after which it falls anyway
# The first residuals count as at least this share of their terms. A start that happens to be
# feasible would otherwise demand exact solves throughout.
LEAST_FIRST = cython.declare(cython.double, 1e-2)
ROUNDING = cython.declare(cython.double, 1e-13)  # of its terms: no solve is asked for less
TINY = cython.declare(cython.double, 1e-300)  # marks `first_mu` as set, even with no sides
# How far a residual may lag behind mu, for each Krylov iteration that the last step took.
LAG_PER_ITERATION = cython.declare(cython.double, 0.05)
LEAST_LAG = cython.declare(cython.double, 0.1)  # cheap solves keep it a digit ahead
MOST_LAG = cython.declare(cython.double, 10.0)  # dear ones leave it a digit to catch up at the end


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
        if min(self.newton.primal, self.newton.dual) < SHORT_STEP and self.idle < FLOOR_PATIENCE:
            self.floor = floor
            self.rho, self.delta = max(self.rho, floor), max(self.delta, floor)

    def solve_tolerance(self, monitor: Monitor) -> float:
        """The error allowed in the primal equations; `dual_weight` converts it for the others."""
        if self.first_mu == 0:
            self.first_mu = max(self.mu, TINY)
            self.first_primal = max(self.point.primal, LEAST_FIRST * self.point.primal_size)
            self.first_dual = max(self.point.dual, LEAST_FIRST * self.point.dual_size)
        primal = max(self.point.primal, self.harmless(self.first_primal, self.point.w))
        dual = max(self.point.dual, self.harmless(self.first_dual, self.point.v))
        primal = max(primal, ROUNDING * (1.0 + self.point.primal_size))
        dual = max(dual, ROUNDING * (1.0 + self.point.dual_size))
        self.krylov.method.dual_weight = primal / dual
        return FORCING * primal

    def harmless(self, first: float, partner: Vec) -> float:
        """A residual that keeps up with mu, and whose product with `partner` spares the gap.

        It may lag further when accuracy is dear.
        """
        lag = min(max(LAG_PER_ITERATION * self.krylov.iterations, LEAST_LAG), MOST_LAG)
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
                cost_ratio = self.kkt.factor_cost / self.kkt.solve_cost
                self.newton.max_correctors = correctors_for(cost_ratio)
                return 1
            if not improvable:
                self.raise_floor()
        return self.kkt.residual < INFINITY

    def negligible(self, monitor: Monitor) -> float:
        """An error that the final tolerances would not notice."""
        primal = monitor.allowance(self.point.primal_size)
        dual = monitor.allowance(self.point.dual_size)
        return FORCING * min(primal, self.krylov.method.dual_weight * dual)
