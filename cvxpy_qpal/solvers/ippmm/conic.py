"""IP-PMM with cones. The loop and the penalties are those of `engine`, but it gives up sooner.

A cone's rows are equalities Gx + s = h with the dual penalty on their multipliers, and its block H
joins that penalty in the KKT matrix, which stays quasi-definite. `cones` has all that depends on
the kind of cone. The paper has no cones; `conic_newton` and `embedding` name the methods.
"""

import cython
from cython.cimports.cvxpy_qpal.cones.system import ConeKkt
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import axpy, copy, dot, norm_inf
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.interior import LEAST_START, START_SHARE
from cython.cimports.cvxpy_qpal.solvers.ippmm.conic_newton import ConicNewton
from cython.cimports.cvxpy_qpal.solvers.ippmm.embedding import EmbeddedNewton
from cython.cimports.cvxpy_qpal.solvers.ippmm.engine import LEAST_WARM_ERROR, Ippmm
from cython.cimports.cvxpy_qpal.solvers.ippmm.newton import Newton

from cvxpy_qpal.settings import Settings

# A warm start's mu over its residuals. Ten times more or less costs 5% of the iterations.
WARM_MU = cython.declare(cython.double, 0.005)
FARTHEST_GUESS = cython.declare(cython.double, 1e6)  # as after a solve with no interior
# Polishing takes two or three factorisations on a curved face, so it waits longer than for a QP.
FIRST_POLISH = cython.declare(cython.double, 1e-5)
TINY_OBJECTIVE = cython.declare(cython.double, 1e-2)  # the absolute tolerance then hides digits
# Idle iterations before the embedding takes over, which forms a ray in half of the time.
PATIENCE = cython.declare(cython.int, 25)
RAY_PATIENCE = cython.declare(cython.int, 10)
NEAR_RAY = cython.declare(cython.double, 1e-2)


class ConicIppmm(Ippmm):
    """If it is `embedded`, the estimates are always the iterate, whose size is free to change."""

    def __init__(
        self, problem: Problem, kkt: ConeKkt, settings: Settings, watch: Watch, embedded: bool
    ) -> None:
        self.kkt, self.direct, self.cones, self.embedded = kkt, kkt.direct, problem.cones, embedded
        Ippmm.__init__(self, problem, kkt.matrix, settings, watch)

    def make_kkt(self, settings: Settings, watch: Watch) -> Kkt:
        return self.kkt

    def make_newton(self) -> Newton:
        kind = EmbeddedNewton if self.embedded else ConicNewton
        self.conic = kind(self.sides, cython.cast(ConeKkt, self.kkt), self.point)
        return self.conic

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        if warm:
            self.problem.evaluate(self.point)
            warm = max(self.point.primal, self.point.dual, norm_inf(self.point.w)) < FARTHEST_GUESS
        return Ippmm.iterate(self, monitor, warm)

    def start(self, monitor: Monitor, warm: bool) -> int:
        """For a cold start, the springs of `Sides.start` pull on the cones through a central H."""
        self.cones.scale(self.cones.unit, self.cones.unit)
        Ippmm.start(self, monitor, warm)
        self.polish_below, boxes = FIRST_POLISH, self.problem.boxes
        for i in range(self.cones.rows):
            self.conic.s[i] = self.problem.upper[boxes + i] - self.point.v[boxes + i]
        if warm:
            mu = WARM_MU * max(self.point.primal, self.point.dual, LEAST_WARM_ERROR)
        else:
            mu = self.starting_product()
        self.cones.project(self.conic.s, self.conic.z)
        self.conic.begin(mu)
        return 0

    def starting_product(self) -> float:
        """Mehrotra's shifted complementarity. A spring's z is about -s, so the two are halved."""
        copy(self.conic.s, self.conic.next_s)
        copy(self.conic.z, self.conic.next_z)
        axpy(self.cones.move_inside(self.conic.next_s, False), self.cones.unit, self.conic.next_s)
        axpy(self.cones.move_inside(self.conic.next_z, True), self.cones.unit, self.conic.next_z)
        total = START_SHARE * dot(self.conic.next_s, self.conic.next_z)
        total += self.sides.mean_product() * self.sides.count
        for i in range(self.cones.rows):
            self.conic.s[i], self.conic.z[i] = 0.5 * self.conic.s[i], 0.5 * self.conic.z[i]
        return max(total / self.conic.degree(), LEAST_START)

    def stalled(self, monitor: Monitor) -> bool:
        if Ippmm.stalled(self, monitor):
            return True
        nearly_a_ray = cython.declare(cython.bint, monitor.ray_error < NEAR_RAY)
        return not self.embedded and self.idle > (RAY_PATIENCE if nearly_a_ray else PATIENCE)

    def mean_product(self) -> float:
        total = self.sides.mean_product() * self.sides.count + dot(self.conic.s, self.conic.z)
        return (total + self.conic.kappa) / self.conic.degree()

    def add_proximal_terms(self) -> None:
        axpy(-1.0, self.conic.s, self.sides.base[self.problem.boxes :])
        if not self.embedded:
            Ippmm.add_proximal_terms(self)

    def move(self, monitor: Monitor) -> int:
        return self.conic.move(monitor.watch)

    def find_certificate(self, monitor: Monitor) -> int:
        """The iterate is inside the cones, as a step may not be. As tau falls, it is the ray."""
        if self.embedded:
            if self.primal_stuck and monitor.check_infeasible(self.point.y):
                return 1
        elif Ippmm.find_certificate(self, monitor):
            return 1
        return self.dual_stuck and monitor.check_unbounded(self.point.x)

    def try_polish(self, monitor: Monitor) -> int:
        """An attempt leaves its own blocks in the cones."""
        before = self.polish_below
        found = Ippmm.try_polish(self, monitor)
        if self.polish_below < before:
            self.cones.scale(self.conic.s, self.conic.z)
        return found

    def finish(self, monitor: Monitor) -> int:
        """Further steps seldom find a face, but an objective that scaling left tiny needs them."""
        return self.point.gap_size < TINY_OBJECTIVE and Ippmm.finish(self, monitor)
