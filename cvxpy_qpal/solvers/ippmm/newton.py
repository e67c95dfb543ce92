"""One step of IP-PMM: Mehrotra's predictor and corrector (Algorithm PC), then Gondzio's."""

from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, scratch
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.interior import (
    Direction,
    Sides,
    new_direction,
    step_to_boundary,
)
from cython.cimports.libc.math import INFINITY, log2


class Newton:
    """Finds `step` and its lengths `primal` and `dual`, from the residuals in `sides`."""

    primal: float
    dual: float

    def __init__(self, sides: Sides, kkt: Kkt) -> None:
        self.sides, self.kkt = sides, kkt
        self.step, self.trial = new_direction(self.sides), new_direction(self.sides)
        self.target = scratch(self.sides.slack.shape[0])
        self.rough_predictor = True
        # One more corrector each time that the factorisation doubles in cost beside a solve.
        solve_cost = self.kkt.solve_cost + 20.0 * self.sides.base.shape[0]
        self.max_correctors = int(min(max(log2(self.kkt.factor_cost / solve_cost + 1e-9), 0), 4))

    def find_step(self, mu: float, tolerance: float, watch: Watch) -> int:
        """Return 1 if the linear solver missed the tolerance."""
        if self.sides.count:
            self.predict(mu, INFINITY if self.rough_predictor else tolerance, watch)
        missed = self.solve(self.step, tolerance, watch)
        self.measure()
        for _ in range(self.max_correctors):
            if missed or min(self.primal, self.dual) > 0.9 or not self.recentre(tolerance, watch):
                break
        self.stop_short()
        return missed

    def solve(self, out: Direction, tolerance: float, watch: Watch) -> int:
        return self.sides.solve(
            self.kkt, self.sides.base, self.sides.residual, self.target, out, tolerance, watch
        )

    def predict(self, mu: float, tolerance: float, watch: Watch) -> int:
        """Take the affine-scaling step, and set the corrector's target from it."""
        count = self.sides.count
        for k in range(count):
            self.target[k] = -self.sides.slack[k] * self.sides.dual[k]
        self.solve(self.step, tolerance, watch)
        self.measure()
        primal, dual = min(self.primal, 1.0), min(self.dual, 1.0)
        ratio = min(self.product_after(primal, dual) / mu, 1.0)
        self.goal = goal = mu * max(ratio * ratio * ratio, 1e-8)
        # After a very short predictor, its second-order term says little about the real step.
        trust = min(1.0, 5.0 * min(primal, dual))
        for k in range(count):
            self.target[k] += goal - trust * self.step.slack[k] * self.step.dual[k]
        return 0

    def recentre(self, tolerance: float, watch: Watch) -> int:
        """Pull in the products that would stray on a longer step; return 1 if that lengthens it."""
        count = self.sides.count
        primal, dual = min(self.primal, 1.0), min(self.dual, 1.0)
        far_primal, far_dual = min(1.5 * primal + 0.1, 1.0), min(1.5 * dual + 0.1, 1.0)
        low, high = 0.1 * self.goal, 10.0 * self.goal
        for k in range(count):
            slack = self.sides.slack[k] + far_primal * self.step.slack[k]
            product = slack * (self.sides.dual[k] + far_dual * self.step.dual[k])
            self.target[k] += max(min(max(product, low), high) - product, -high)
        self.solve(self.trial, tolerance, watch)
        new_primal = step_to_boundary(self.sides.slack, self.trial.slack, count)
        new_dual = step_to_boundary(self.sides.dual, self.trial.dual, count)
        gain = min(new_primal, 1.0) * min(new_dual, 1.0) / (primal * dual)
        if not gain > 1.0:
            return 0
        copy(self.trial.xy, self.step.xy)
        copy(self.trial.slack[:count], self.step.slack)
        copy(self.trial.dual[:count], self.step.dual)
        self.primal, self.dual = new_primal, new_dual
        return gain > 1.05

    def measure(self) -> None:
        self.primal = step_to_boundary(self.sides.slack, self.step.slack, self.sides.count)
        self.dual = step_to_boundary(self.sides.dual, self.step.dual, self.sides.count)

    def product_after(self, primal: float, dual: float) -> float:
        total = 0.0
        for k in range(self.sides.count):
            slack = self.sides.slack[k] + primal * self.step.slack[k]
            total += slack * (self.sides.dual[k] + dual * self.step.dual[k])
        return total / max(self.sides.count, 1)

    def stop_short(self) -> None:
        """Mehrotra's rule: leave each blocking pair a fraction of the mean product."""
        primal, dual = min(self.primal, 1.0), min(self.dual, 1.0)
        least = 0.05 * self.product_after(primal, dual)
        self.primal = damped(
            self.sides.slack[: self.sides.count],
            self.step.slack,
            self.primal,
            self.sides.dual,
            self.step.dual,
            dual,
            least,
        )
        self.dual = damped(
            self.sides.dual[: self.sides.count],
            self.step.dual,
            self.dual,
            self.sides.slack,
            self.step.slack,
            primal,
            least,
        )


def damped(x: Vec, dx: Vec, length: float, y: Vec, dy: Vec, y_length: float, least: float) -> float:
    """Shorten x's step to the boundary so that the blocking entry's product with y is `least`."""
    if length > 1.2:
        return 1.0
    fraction = 0.9999
    for k in range(x.shape[0]):
        if x[k] + length * dx[k] <= 1e-12 * x[k]:
            product = x[k] * (y[k] + y_length * dy[k])
            fraction = min(1.0 - least / product if product > least else 0.0, fraction)
    return min(max(fraction, 0.9) * length, 1.0)
