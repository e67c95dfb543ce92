"""The same step in a homogeneous embedding that keeps P, for problems where the plain one stalls.

Goulart and Chen, "Clarabel: an interior-point solver for conic programs with quadratic objectives"
(2024), section 2. All data but the matrices are multiplied by a variable tau, whose partner is
kappa, minus the duality gap. So the iterates can change their size at no cost to centrality.

Here each iterate is divided by its tau, which leaves a point of the problem itself. A step is then
the plain one plus dtau times `growth`, which costs one more solve.
"""

from cython.cimports.cvxpy_qpal.cones.system import ConeKkt
from cython.cimports.cvxpy_qpal.core.problem import Point
from cython.cimports.cvxpy_qpal.linalg.arrays import axpy, dot, scale
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.interior import Sides, new_direction
from cython.cimports.cvxpy_qpal.solvers.ippmm.conic_newton import ConicNewton, ConicStep
from cython.cimports.libc.math import INFINITY


class EmbeddedNewton(ConicNewton):
    """`total` is the sum of the products, and `resistance` the coefficient of dtau in the gap."""

    def __init__(self, sides: Sides, kkt: ConeKkt, point: Point) -> None:
        ConicNewton.__init__(self, sides, kkt, point)
        self.growth = ConicStep(new_direction(self.sides), self.cones.rows)

    def begin(self, mu: float) -> None:
        ConicNewton.begin(self, mu)
        self.kappa = mu

    def degree(self) -> float:
        return ConicNewton.degree(self) + 1.0

    def total_after(self, length: float) -> float:
        own = (1.0 + length * self.whole.tau) * (self.kappa + length * self.whole.kappa)
        return ConicNewton.total_after(self, length) + own

    def find_step(self, mu: float, tolerance: float, watch: Watch) -> int:
        """The growth is the point, plus a step against its residuals and twice its products."""
        n, count = self.sides.problem.n, self.sides.count
        self.aim_at_zero(2.0)
        rough = INFINITY if self.rough_predictor else tolerance
        ConicNewton.solve_step(self, self.growth, rough, watch)
        self.total = mu * self.degree()
        self.resistance = max(self.total - self.work_of(self.growth), self.kappa)
        axpy(1.0, self.point.x, self.growth.sides.xy)
        axpy(1.0, self.point.y, self.growth.sides.xy[n:])
        axpy(1.0, self.sides.slack[:count], self.growth.sides.slack)
        axpy(1.0, self.sides.dual[:count], self.growth.sides.dual)
        axpy(1.0, self.s, self.growth.ds)
        return ConicNewton.find_step(self, mu, tolerance, watch)

    def work_of(self, step: ConicStep) -> float:
        """The step times the residuals. The gap is the point times them, plus the products."""
        n, count = self.sides.problem.n, self.sides.count
        rows = dot(self.sides.base[n:], step.sides.xy[n:])
        sides = dot(self.sides.residual[:count], step.sides.dual)
        return rows + sides - dot(self.sides.base[:n], step.sides.xy)

    def aim_at_zero(self, weight: float) -> None:
        ConicNewton.aim_at_zero(self, weight)
        self.kappa_target = -self.kappa

    def aim_at(self, sigma: float, mu: float) -> None:
        ConicNewton.aim_at(self, sigma, mu)
        self.kappa_target += self.goal

    def correct(self) -> None:
        ConicNewton.correct(self)
        self.kappa_target -= self.whole.tau * self.whole.kappa

    def solve_step(self, out: ConicStep, tolerance: float, watch: Watch) -> int:
        missed = ConicNewton.solve_step(self, out, tolerance, watch)
        change = self.kappa_target + dot(self.z, self.cone_target)
        for k in range(self.sides.count):
            change += self.target[k]
        out.tau = (change + self.work_of(out) + self.share * self.total) / self.resistance
        out.kappa = self.kappa_target - self.kappa * out.tau
        out.add(out.tau, self.growth, self.sides.count)
        return missed

    def longest(self, step: ConicStep, most: float) -> float:
        most = min(-1.0 / step.tau, most) if step.tau < 0 else most
        most = min(-self.kappa / step.kappa, most) if step.kappa < 0 else most
        return ConicNewton.longest(self, step, most)

    def move(self, watch: Watch) -> int:
        """The cones' slacks and duals come divided by tau already."""
        if not ConicNewton.move(self, watch):
            return 0
        over = 1.0 / (1.0 + self.length * self.whole.tau)
        scale(self.point.x, over)
        scale(self.point.w[: self.sides.problem.boxes], over)
        scale(self.sides.slack[: self.sides.count], over)
        scale(self.sides.dual[: self.sides.count], over)
        self.kappa = (self.kappa + self.length * self.whole.kappa) * over
        self.sides.settle(self.point)
        return 1
