"""One step of IP-PMM: Mehrotra's predictor and corrector (Algorithm PC), then Gondzio's."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import scratch
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.interior import (
    Direction,
    Sides,
    new_direction,
)
from cython.cimports.libc.math import INFINITY, log2

# Mehrotra's corrector.
LEAST_SIGMA = cython.declare(cython.double, 1e-8)  # a goal of zero would end on the boundary
# The second-order term is that of a full predictor. It counts in full from a length of 1 / TRUST.
TRUST = cython.declare(cython.double, 5.0)

# Gondzio's correctors.
MOST_CORRECTORS = cython.declare(cython.int, 4)  # each has less left to gain than the one before
LONG_STEP = 0.9  # leaves too little to gain for another solve
# A corrector aims at STRETCH times the step plus EXTRA: near enough for one solve to get there.
STRETCH = cython.declare(cython.double, 1.5)
EXTRA = cython.declare(cython.double, 0.1)  # so that a step near zero grows too
# Only products outside these multiples of the goal are corrected, since it is outliers that block.
LOW_PRODUCT = 0.1
HIGH_PRODUCT = 10.0  # also the most that one is pulled down
WORTHWHILE = 1.05  # after a smaller gain, no other is tried
AMPLE = cython.declare(cython.double, 0.1)  # of the tolerance: further solves then go unchecked
TINY = cython.declare(cython.double, 1e-9)  # keeps the logarithm of a cost finite

# The length of the step.
# A blocking pair keeps this share of the mean product, or it would block the next step too.
BLOCKING_SHARE = cython.declare(cython.double, 0.05)
CLEAR = 1.2  # a boundary this far leaves a full step well inside
LEAST_FRACTION = cython.declare(cython.double, 0.9)  # of the way to the boundary, for progress
MOST_FRACTION = cython.declare(cython.double, 0.9999)  # and to stay strictly inside


class Newton:
    """Finds `step` and its lengths `primal` and `dual`, from the residuals in `sides`."""

    primal: float
    dual: float

    def __init__(self, sides: Sides, kkt: Kkt) -> None:
        self.sides, self.kkt = sides, kkt
        self.step, self.trial = new_direction(self.sides), new_direction(self.sides)
        self.target = scratch(self.sides.slack.shape[0])
        self.rough_predictor = True
        solve_cost = self.kkt.solve_cost + 20.0 * self.sides.base.shape[0]
        self.max_correctors = correctors_for(self.kkt.factor_cost / solve_cost + TINY)

    def find_step(self, mu: float, tolerance: float, watch: Watch) -> int:
        """Return 1 if the linear solver missed the tolerance."""
        if self.sides.count:
            self.predict(mu, INFINITY if self.rough_predictor else tolerance, watch)
        missed = self.solve(self.step, tolerance, watch)
        if self.kkt.residual <= AMPLE * tolerance and self.kkt.is_exact():
            tolerance = INFINITY
        for _ in range(self.max_correctors):
            shorter = min(self.step.primal_room, self.step.dual_room)
            if missed or shorter > LONG_STEP or not self.recentre(tolerance, watch):
                break
        self.stop_short(mu)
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
        primal, dual = min(self.step.primal_room, 1.0), min(self.step.dual_room, 1.0)
        self.goal = goal = mu * centring_share(self.mean_after(mu, primal, dual) / mu)
        # After a very short predictor, its second-order term says little about the real step.
        trust = min(1.0, TRUST * min(primal, dual))
        for k in range(count):
            self.target[k] += goal - trust * self.step.slack[k] * self.step.dual[k]
        return 0

    def recentre(self, tolerance: float, watch: Watch) -> int:
        """Pull in the products that would stray on a longer step; return 1 if that lengthens it."""
        primal, dual = min(self.step.primal_room, 1.0), min(self.step.dual_room, 1.0)
        self.pull_in(stretched(primal), stretched(dual))
        self.solve(self.trial, tolerance, watch)
        gain = min(self.trial.primal_room, 1.0) * min(self.trial.dual_room, 1.0) / (primal * dual)
        if not gain > 1.0:
            return 0
        self.step.assign(self.trial, self.sides.count)
        return gain > WORTHWHILE

    def pull_in(self, primal: float, dual: float) -> None:
        """Add to the target what keeps the products near the goal, at these lengths."""
        low, high = LOW_PRODUCT * self.goal, HIGH_PRODUCT * self.goal
        for k in range(self.sides.count):
            slack = self.sides.slack[k] + primal * self.step.slack[k]
            product = slack * (self.sides.dual[k] + dual * self.step.dual[k])
            self.target[k] += max(min(max(product, low), high) - product, -high)

    def mean_after(self, mu: float, primal: float, dual: float) -> float:
        """The mean product after steps of these lengths, from mu before."""
        gain = primal * (self.step.by_slacks + dual * self.step.by_both) + dual * self.step.by_duals
        return max(mu + gain / max(self.sides.count, 1), 0.0)

    def stop_short(self, mu: float) -> None:
        """Mehrotra's rule: leave each blocking pair a fraction of the mean product."""
        primal, dual = min(self.step.primal_room, 1.0), min(self.step.dual_room, 1.0)
        least = BLOCKING_SHARE * self.mean_after(mu, primal, dual)
        self.primal = self.dual = 1.0
        if self.step.primal_room <= CLEAR:
            k = self.step.primal_block
            product = self.sides.slack[k] * (self.sides.dual[k] + dual * self.step.dual[k])
            self.primal = damped(self.step.primal_room, product, least)
        if self.step.dual_room <= CLEAR:
            k = self.step.dual_block
            product = self.sides.dual[k] * (self.sides.slack[k] + primal * self.step.slack[k])
            self.dual = damped(self.step.dual_room, product, least)


def centring_share(ratio: float) -> float:
    """Mehrotra's sigma, from the share of mu that the predictor leaves."""
    ratio = min(ratio, 1.0)
    return max(ratio * ratio * ratio, LEAST_SIGMA)


def stretched(length: float) -> float:
    return min(STRETCH * length + EXTRA, 1.0)


def correctors_for(cost_ratio: float) -> int:
    """One more each time that the factorisation doubles in cost beside a solve."""
    return cython.cast(cython.int, min(max(log2(cost_ratio), 0.0), MOST_CORRECTORS))


def damped(room: float, product: float, least: float) -> float:
    """A step so far short of the boundary that `least` is left of the blocking pair's product."""
    fraction = 1.0 - least / product if product > least else 0.0
    return min(max(min(fraction, MOST_FRACTION), LEAST_FRACTION) * room, 1.0)
