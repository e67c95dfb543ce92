"""The bound of a node, from the dual method: it follows the domain, the prices and the cones."""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.integer.domain import Domain
from cython.cimports.cvxpy_qpal.integer.dual.duality import (
    cost_when_on,
    dual_bound,
    proves_infeasible,
    smooth_cost,
)
from cython.cimports.cvxpy_qpal.integer.dual.method import Progress
from cython.cimports.cvxpy_qpal.integer.prices import Prices
from cython.cimports.cvxpy_qpal.integer.relaxation import Answer
from cython.cimports.cvxpy_qpal.integer.rounding import Rounding
from cython.cimports.cvxpy_qpal.integer.snapshots import Snapshots
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, vector
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY, fabs, floor

from cvxpy_qpal.integer.assembly import assembled
from cvxpy_qpal.integer.form import RelaxedForm
from cvxpy_qpal.integer.model import transposed

ACCURATE = cython.declare(cython.double, 1e-9)  # the error of a tableau that is still good
REPRICINGS = cython.declare(cython.int, 12)
ROUNDS = cython.declare(cython.int, 300)  # of prices and tangents
# Prices or tangents are worth another solve if they may close this share of the node's gap.
PRICE_GAIN = cython.declare(cython.double, 0.05)
TANGENT_GAIN = cython.declare(cython.double, 0.02)
RUNAWAY = cython.declare(cython.double, 1e6)  # a gain from prices that rise for ever
INSIDE = cython.declare(cython.double, 1e-6)  # how far outside its cones a whole point may be
ADVANCE = cython.declare(cython.double, 30.0)  # allowances, for the cold start
LUCKLESS = cython.declare(cython.int, 30)  # failures, from which their share is looked at


class Relaxation:
    """`solve` sets `bound`, in the model's units, and the `values` of its integers.

    If they can be rounded, the indicators up, `estimate` is the objective there. `use` adds up how
    far each switch was from off. Inside, `best` is the scaled bound and `target` the scaled cutoff.
    It stays `usable` while its solves cost no more than their `allowance` of operations.
    """

    bound: float
    estimate: float
    best: float
    target: float
    credit: float
    last_work: float
    usable: bool
    started: bool
    solves: int
    failures: int
    last_step: int

    def __init__(
        self, form: RelaxedForm, diagonal: Vec, domain: Domain, watch: Watch, allowance: float
    ) -> None:
        self.allowance, self.credit = allowance, ADVANCE * allowance
        model, switches = form.scaled, form.indicators
        self.domain, self.watch, self.usable = domain, watch, True
        self.cost, self.constant = form.cost, model.constant
        self.method, self.tangents = assembled(model, np.asarray(diagonal))
        self.variables, self.columns, self.origin, self.unit = form.integers
        self.indicators, self.switched = switches.variables, switches.columns
        self.low, self.high = model.lb[switches.columns], model.ub[switches.columns]
        count = self.switched.shape[0]
        self.share, self.worth, self.use = vector(count), vector(count), vector(count)
        self.prices = Prices(transposed(switches.rows), switches.limits, switches.fee)
        self.values = vector(self.domain.lower.shape[0])
        costless = ((model.q == 0) & ~model.is_curved()).astype(np.intc)
        self.rounding = Rounding(self.method, form.integers, costless, self.values)
        self.snapshots = Snapshots(self.method, self.tangents, self.prices.price)
        self.follow()
        y = cython.declare(Vec, np.concatenate([form.y, np.zeros(self.method.size)]))
        self.method.reset(cython.address(y[0]))
        self.started = True

    def touch_cones(self, y: Vec) -> None:
        """Add the tangents that these multipliers of the cones give."""
        if self.tangents is not None:
            copy(y, self.tangents.normal)
            self.tangents.touch(True)

    def point(self) -> tuple[np.ndarray, np.ndarray]:
        """The scaled x and y."""
        n, state = self.method.n, np.array(self.method.state)
        return state[:n], state[self.method.size + n :]

    def solve(self, cutoff: float, steps: int) -> Answer:
        """Stop BEYOND the cutoff, or UNFINISHED after so many steps, if that is not 0."""
        self.best, self.target, answer = -INFINITY, self.cost * cutoff, Answer.FAILED
        began = self.watch.work
        self.credit += self.allowance
        self.last_work = began + self.credit
        for fresh in range((1 if steps else 2) if self.usable else 0):
            if fresh:
                self.method.reset(cython.NULL)
            self.last_step = self.method.steps + (steps or 1000 + 30 * self.method.size)
            answer = self.attempt()
            if answer == Answer.SOLVED or answer == Answer.BEYOND or self.watch.halt:
                break
            answer = answer if steps else Answer.FAILED
        if answer == Answer.UNFINISHED:
            self.method.refresh()
            self.best = max(self.present(), self.best)
        self.solves += 1
        self.failures += answer == Answer.FAILED
        self.credit -= self.watch.work - began
        if (
            self.method.tableau.is_full()
            or self.credit < 0
            or LUCKLESS < self.failures > self.solves // 2
        ):
            self.usable = False
        self.bound = self.best / self.cost
        return answer

    def attempt(self) -> Answer:
        self.follow()
        self.prices.begin()
        repricings, gain = 0, 0.0
        for _ in range(ROUNDS):
            before, answer = self.best, self.converge()
            if answer != Answer.SOLVED:
                return answer
            self.read()
            rise = self.best - before if before > -INFINITY else INFINITY
            gain = 0.7 * gain + 0.3 * rise if 0 < gain < INFINITY else rise
            if repricings < REPRICINGS and self.wants_prices():
                repricings += 1
                self.follow()
            elif not self.wants_tangents(gain):
                break
        if self.best == -INFINITY or self.prices.gain > RUNAWAY:
            return Answer.FAILED
        for k in range(self.switched.shape[0]):
            if self.method.curves.optional[self.switched[k]]:
                self.use[k] += fabs(self.method.v[self.switched[k]])
        return Answer.SOLVED

    def converge(self) -> Answer:
        """Iterate, and accept the end only once fresh products have shown it to be accurate."""
        checked, checks = self.method.steps - 2, 0
        while self.method.steps < self.last_step and self.watch.work < self.last_work:
            progress = self.method.iterate()
            if self.watch.spend(self.method.take_work() + 20.0):
                break
            if progress == Progress.MOVED:
                if self.method.settled and self.method.steps > checked + 1 and self.passes():
                    return Answer.BEYOND
            elif progress == Progress.RAY and proves_infeasible(self.method):
                self.best = INFINITY
                return Answer.BEYOND
            elif progress != Progress.SOLVED or checks > 5:
                return Answer.FAILED
            elif self.method.steps > checked + 1 or self.method.error > ACCURATE:
                checked, checks = self.method.steps, checks + 1
                self.method.refresh()
            else:
                self.best = max(self.present(), self.best)
                return Answer.BEYOND if self.best >= self.target else Answer.SOLVED
        return Answer.UNFINISHED

    def passes(self) -> bool:
        """Whether the bound has reached the target."""
        if self.target == INFINITY or self.present() < self.target:
            return False
        self.method.refresh()
        self.best = max(self.present(), self.best)
        return self.best >= self.target

    def present(self) -> float:
        return dual_bound(self.method) + self.constant + self.prices.constant

    def follow(self) -> None:
        """Bring the curves into line with the domain and the prices."""
        for k in range(self.variables.shape[0]):
            j, origin, unit = self.variables[k], self.origin[k], self.unit[k]
            low, high = self.domain.lower[j] - origin, self.domain.upper[j] - origin
            self.set_curve(self.columns[k], low / unit, high / unit, 0.0)
        self.prices.charge(self.indicators, self.domain.lower, self.domain.upper)
        for k in range(self.indicators.shape[0]):
            z, j = self.indicators[k], self.switched[k]
            may, must = self.domain.upper[z], self.domain.lower[z]
            old, self.method.curves.fee[j] = self.method.curves.fee[j], may * self.prices.fee[k]
            same = cython.declare(cython.bint, self.method.curves.optional[j] == may - must)
            self.set_curve(j, may * self.low[k], may * self.high[k], may - must)
            if same and may > must and old != self.prices.fee[k] and self.started:
                self.method.reseat(j, True)

    def set_curve(self, j: int, low: float, high: float, optional: float) -> None:
        if self.method.curves.lower[j] != low or self.method.curves.upper[j] != high:
            self.method.curves.lower[j], self.method.curves.upper[j] = low, high
        elif self.method.curves.optional[j] == optional:
            return
        self.method.curves.optional[j] = optional
        if self.started:
            self.method.reseat(j, False)

    def read(self) -> None:
        """The values of the integers, at a solution."""
        for k in range(self.indicators.shape[0]):
            z, j = self.indicators[k], self.switched[k]
            self.share[k], self.worth[k], x = self.domain.lower[z], 0.0, self.method.v[j]
            if self.method.curves.optional[j]:
                self.share[k] = self.method.curves.share(j, x)
                if self.share[k] > 0:
                    self.worth[k] = 0.5 * self.method.curves.curvature[j] * x * x
            self.values[z] = self.share[k]
        whole = cython.declare(cython.bint, self.rounding.run() == 0)
        self.estimate = self.cost_of_rounding() / self.cost if whole else INFINITY

    def cost_of_rounding(self) -> float:
        """The objective with every switch on that is in use, or infinity if that is not allowed."""
        if not self.prices.admits(self.share):
            return INFINITY
        total = smooth_cost(self.method) + self.constant
        for k in range(self.indicators.shape[0]):
            j = self.switched[k]
            x = self.method.v[j]
            if self.share[k] > 0:
                if not self.low[k] - 1e-8 <= x <= self.high[k] + 1e-8:
                    return INFINITY
                total += self.prices.own[k] + 0.5 * self.method.curves.curvature[j] * x * x
        return total

    def wants_prices(self) -> bool:
        self.prices.revise(self.share, self.worth)
        gap = self.target - self.best if self.target < INFINITY else 1e-2 * fabs(self.best)
        return self.prices.gain > PRICE_GAIN * gap

    def wants_tangents(self, gain: float) -> bool:
        if self.tangents is None or not self.tangents.separate():
            return False
        if self.estimate < INFINITY:
            return self.tangents.violation > INSIDE
        gap = self.target - self.best if self.target < INFINITY else 1e-2 * fabs(self.best)
        return gain >= TANGENT_GAIN * gap

    def limit(self, k: int, cutoff: float, side: cython.p_int, bound: cython.p_double) -> float:
        """Reduced-cost fixing for integer k, the indicators last, after `present` has set `best`.

        Find a bound beyond which no point is below the cutoff, and return the least cost there.
        """
        gap, count = self.cost * cutoff - self.best, self.variables.shape[0]
        if k >= count:
            j = self.switched[k - count]
            rise = cost_when_on(self.method, j) if self.method.curves.optional[j] else 0.0
            side[0], bound[0] = 2 * self.indicators[k - count] + (rise > 0), rise < 0
            return (self.best + fabs(rise)) / self.cost if fabs(rise) >= gap else -INFINITY
        j, column = self.variables[k], self.columns[k]
        rate = self.method.w[column] / self.unit[k]
        if not gap < fabs(rate) * (self.domain.upper[j] - self.domain.lower[j]):
            return -INFINITY
        if fabs(self.method.curves.best_value(column, rate) - self.method.v[column]) > 1.0:
            return -INFINITY  # the bound may have taken this multiplier for zero
        steps = floor(gap / fabs(rate))
        side[0] = 2 * j + (rate < 0)
        bound[0] = self.domain.lower[j] + steps if rate < 0 else self.domain.upper[j] - steps
        return (self.best + fabs(rate) * (steps + 1.0)) / self.cost if steps < 1e6 else -INFINITY
