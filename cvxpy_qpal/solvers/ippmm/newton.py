"""One step of IP-PMM: Mehrotra's predictor and corrector (Algorithm PC), then Gondzio's."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt
from cython.cimports.cvxpy_qpal.linalg.tuning import tune
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.interior import Sides, new_direction, step_to_boundary
from cython.cimports.libc.math import INFINITY, log2


class Newton:
    """Finds `step` and its lengths `primal` and `dual`, from the residuals in `sides`."""

    def __init__(self, sides: Sides, kkt: Kkt) -> None:
        self.sides, self.kkt = sides, kkt
        self.step, self.trial = new_direction(self.sides), new_direction(self.sides)
        self.target = vector(self.sides.slack.shape[0])
        self.rough_predictor = True
        # One more corrector each time that the factorisation doubles in cost beside a solve.
        solve_cost = self.kkt.solve_cost + 20.0 * self.sides.base.shape[0]
        self.max_correctors = int(min(max(log2(self.kkt.factor_cost / solve_cost + 1e-9) + tune(10, 0.0), 0.0), tune(11, 4.0)))

    def find_step(self, mu: float, tolerance: float, watch: Watch) -> int:
        """Return 1 if the linear solver missed the tolerance."""
        if self.sides.count:
            self.predict(mu, INFINITY if self.rough_predictor else tolerance, watch)
        missed = self.sides.solve(
            self.kkt, self.sides.base, self.sides.residual, self.target, self.step, tolerance, watch
        )
        self.measure()
        for _ in range(self.max_correctors):
            if missed or min(self.primal, self.dual) > tune(12, 0.9) or not self.recentre(tolerance, watch):
                break
        self.stop_short(mu)
        return missed

    def predict(self, mu: float, tolerance: float, watch: Watch) -> int:
        """Take the affine-scaling step, and set the corrector's target from it."""
        count = self.sides.count
        for k in range(count):
            self.target[k] = -self.sides.slack[k] * self.sides.dual[k]
        self.sides.solve(
            self.kkt, self.sides.base, self.sides.residual, self.target, self.step, tolerance, watch
        )
        self.measure()
        primal, dual = min(self.primal, 1.0), min(self.dual, 1.0)
        ratio = min(self.product_after(primal, dual) / mu, 1.0)
        self.goal = mu * max(ratio ** tune(13, 3), tune(14, 1e-8))
        # After a very short predictor, its second-order term says little about the real step.
        trust = min(1.0, tune(15, 10) * min(primal, dual))
        for k in range(count):
            self.target[k] += self.goal - trust * self.step.slack[k] * self.step.dual[k]
        return 0

    def recentre(self, tolerance: float, watch: Watch) -> int:
        """Pull in the products that would stray on a longer step; return 1 if that lengthens it."""
        count = self.sides.count
        primal, dual = min(self.primal, 1.0), min(self.dual, 1.0)
        far_primal, far_dual = min(tune(16, 1.5) * primal + tune(17, 0.1), 1.0), min(tune(16, 1.5) * dual + tune(17, 0.1), 1.0)
        low, high = 0.1 * self.goal, 10.0 * self.goal
        for k in range(count):
            slack = self.sides.slack[k] + far_primal * self.step.slack[k]
            product = slack * (self.sides.dual[k] + far_dual * self.step.dual[k])
            self.target[k] += max(min(max(product, low), high) - product, -high)
        self.sides.solve(
            self.kkt, self.sides.base, self.sides.residual, self.target, self.trial, tolerance, watch
        )
        new_primal = step_to_boundary(self.sides.slack, self.trial.slack, count)
        new_dual = step_to_boundary(self.sides.dual, self.trial.dual, count)
        gain = min(new_primal, 1.0) * min(new_dual, 1.0) / (primal * dual)
        if not gain > 1.0:
            return 0
        copy(self.trial.xy, self.step.xy)
        copy(self.trial.slack[:count], self.step.slack)
        copy(self.trial.dual[:count], self.step.dual)
        self.primal, self.dual = new_primal, new_dual
        return gain > tune(18, 1.05)

    def measure(self) -> None:
        self.primal = step_to_boundary(self.sides.slack, self.step.slack, self.sides.count)
        self.dual = step_to_boundary(self.sides.dual, self.step.dual, self.sides.count)
        if tune(19, 0) == 1 and self.sides.problem.P.nnz:
            self.primal = self.dual = min(self.primal, self.dual)

    def product_after(self, primal: float, dual: float) -> float:
        total = 0.0
        for k in range(self.sides.count):
            slack = self.sides.slack[k] + primal * self.step.slack[k]
            total += slack * (self.sides.dual[k] + dual * self.step.dual[k])
        return total / max(self.sides.count, 1)

    def stop_short(self, mu: float) -> None:
        """Mehrotra's rule: leave the blocking pair a fraction of the mean product."""
        if tune(20, 0) > 0:
            self.primal = min(1.0, tune(20, 0) * self.primal)
            self.dual = min(1.0, tune(20, 0) * self.dual)
            return
        primal, dual = min(self.primal, 1.0), min(self.dual, 1.0)
        share = tune(21, 0.05) * self.product_after(primal, dual)
        self.primal = self.damped(
            self.sides.slack, self.step.slack, self.primal, self.sides.dual, self.step.dual, dual, share
        )
        self.dual = self.damped(
            self.sides.dual, self.step.dual, self.dual, self.sides.slack, self.step.slack, primal, share
        )

    def damped(
        self, x: Vec, dx: Vec, length: float, other: Vec, change: Vec, partner: float, mu: float
    ) -> float:
        if length > 1.2:
            return 1.0
        fraction = tune(22, 0.9999)
        for k in range(self.sides.count):
            if x[k] + length * dx[k] <= 1e-12 * x[k]:
                product = x[k] * (other[k] + partner * change[k])
                fraction = min(1.0 - mu / product if product > mu else 0.0, fraction)
        return min(max(fraction, tune(23, 0.9)) * length, 1.0)
