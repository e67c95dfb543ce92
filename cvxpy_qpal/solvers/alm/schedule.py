"""How the penalties and the proximal weight move. `engine` lists the departures from the paper."""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, dot, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.solvers.alm.subproblem import Subproblem
from cython.cimports.libc.math import fabs

from cvxpy_qpal.settings import Settings

# The range of the penalties.
LEAST_FIRST_PENALTY = cython.declare(cython.double, 1e-4)  # as in (5.2)
MOST_FIRST_PENALTY = cython.declare(cython.double, 1e4)  # as in (5.2)
# A warm start's first steps. With larger penalties the gradient's rounding costs an extra step.
STIFF_PENALTY = cython.declare(cython.double, 1e10)
STIFF_PROXIMAL = cython.declare(cython.double, 1e-8)  # light, so that one step goes all the way
# The largest ratio of a penalty to the proximal weight, until a Newton system proves it too large.
WIDEST_SPAN = cython.declare(cython.double, 1e24)
RETREAT = cython.declare(cython.double, 0.03)  # of a ratio that failed, to get well clear of it

# Which side lags. Worse conditioning is spent only on a side whose error matters.
# A side with this share of the other's error gets no common factor, or no lighter proximal term.
AHEAD = cython.declare(cython.double, 1e-2)
FAR_AHEAD = cython.declare(cython.double, 1e-4)  # a primal side at this share gets no growth at all
OUT_OF_SCALE = cython.declare(cython.double, 1e-6)  # and at this share, its penalties shrink
LEAST_SIZE = cython.declare(cython.double, 1e-6)  # keeps a relative error finite at the origin
ROUNDING = cython.declare(cython.double, 1e-15)  # of v: no penalty can lower such a violation

# The common factor on the penalties, and the proximal step.
# A subproblem of so few steps has all but found its active set, so larger penalties are safe.
CHEAP_STEPS = cython.declare(cython.int, 2)
FAST = cython.declare(cython.double, 1e-2)  # unless the violation already falls to this share
CHEAP_GROWTH = cython.declare(cython.double, 10.0)  # about one more digit in each iteration
STALLED_GROWTH = cython.declare(cython.double, 4.0)  # less, while constraints still change sides
DUAL_FAST = cython.declare(cython.double, 0.1)  # a dual residual that falls so needs no longer step
PROXIMAL_SHARE = cython.declare(cython.double, 0.5)  # nor does one that is mostly not the term's


class Schedule:
    """Sets the subproblem's penalties and proximal weight (section 5.3).

    `convexity` is the part of the proximal weight that an indefinite P needs. The two lags are the
    relative primal and dual errors; only a side that lags is worth worse conditioning.
    """

    def __init__(self, sub: Subproblem, settings: Settings) -> None:
        self.sub = sub
        self.violation = vector(self.sub.penalty.shape[0])
        self.sigma_init, self.sigma_max = settings.alm_sigma_init, settings.alm_sigma_max
        self.delta, self.theta = settings.alm_delta, settings.alm_theta
        self.gamma_max, self.gamma_update = settings.alm_gamma_max, settings.alm_gamma_update
        self.gamma_init = min(settings.alm_gamma_init, self.gamma_max)
        self.convexity = 0.0

    def start(self, point: Point) -> None:
        """Formula (5.2)."""
        squares = 0.0
        for i in range(point.v.shape[0]):
            low, high = self.sub.problem.lower[i], self.sub.problem.upper[i]
            squares += max(low - point.v[i], point.v[i] - high, 0.0) ** 2
        ratio = max(1.0, fabs(point.objective)) / max(1.0, 0.5 * squares)
        penalty = max(LEAST_FIRST_PENALTY, self.sigma_init * ratio)
        fill(self.sub.penalty, min(penalty, MOST_FIRST_PENALTY, self.sigma_max))
        self.sub.proximal = self.convexity + 1.0 / self.gamma_init
        self.stiff = False

    def forget(self) -> None:
        """Drop what earlier runs have seen, but keep their penalties."""
        fill(self.violation, 0.0)
        self.span = WIDEST_SPAN
        self.primal_lag, self.dual_lag = 1.0, 0.0

    def stiffen(self) -> bool:
        """Make active constraints as good as exact, and say whether that is a change."""
        if self.stiff:
            return False
        self.stiff = True
        fill(self.sub.penalty, min(STIFF_PENALTY, self.sigma_max))
        self.sub.proximal = max(STIFF_PROXIMAL, 1.0 / self.gamma_max)
        return True

    def update(self, point: Point, change: Vec, steps: int, last_dual: float) -> None:
        """Follow an outer iteration of so many Newton steps, which changed w by `change`."""
        self.measure_lags(point, change)
        self.raise_penalties(point, change, steps)
        if self.convexity == 0:
            self.relax_proximal(point, last_dual)
        self.restrain()

    def measure_lags(self, point: Point, change: Vec) -> None:
        """Each side answers for its residual and for its share of the gap."""
        share = 0.0
        for i in range(change.shape[0]):
            share += point.w[i] * change[i] / self.sub.penalty[i]
        size = point.gap_size + LEAST_SIZE
        self.primal_lag = max(point.primal / (point.primal_size + LEAST_SIZE), fabs(share) / size)
        share = dot(point.x, point.stationarity)
        self.dual_lag = max(point.dual / (point.dual_size + LEAST_SIZE), fabs(share) / size)

    def raise_penalties(self, point: Point, change: Vec, steps: int) -> None:
        """Rule (5.1), and a common factor if progress is slow, or cheap but not fast."""
        worst, before = 0.0, norm_inf(self.violation)
        for i in range(change.shape[0]):
            worst = max(fabs(change[i]) / self.sub.penalty[i], worst)
        if worst <= ROUNDING * point.primal_size:
            return
        common = 1.0
        if self.primal_lag > AHEAD * self.dual_lag:
            if steps <= CHEAP_STEPS and worst > FAST * before:
                common = CHEAP_GROWTH
            elif worst > self.theta * before > 0:
                common = STALLED_GROWTH
        growth = self.delta / worst if self.primal_lag > FAR_AHEAD * self.dual_lag else 0.0
        for i in range(change.shape[0]):
            violation = fabs(change[i]) / self.sub.penalty[i]
            own = growth * violation if violation > self.theta * self.violation[i] else 1.0
            self.sub.penalty[i] = min(self.sub.penalty[i] * max(own, common), self.sigma_max)
            self.violation[i] = violation

    def relax_proximal(self, point: Point, last_dual: float) -> None:
        """Lengthen the proximal step if it is what keeps the dual residual from falling."""
        if point.dual <= DUAL_FAST * last_dual or self.dual_lag <= AHEAD * self.primal_lag:
            return
        distance = 0.0
        for j in range(point.x.shape[0]):
            distance = max(fabs(point.x[j] - self.sub.centre[j]), distance)
        if self.sub.proximal * distance <= PROXIMAL_SHARE * point.dual:
            return
        before = self.sub.proximal
        self.sub.proximal = max(before / self.gamma_update, 1.0 / self.gamma_max)
        if (
            self.primal_lag < OUT_OF_SCALE * self.dual_lag
        ):  # x is far larger than the scaling expected
            for i in range(self.violation.shape[0]):
                self.sub.penalty[i] *= self.sub.proximal / before

    def retreat(self) -> None:
        """Narrow the span after a Newton system that could not be solved."""
        self.span = RETREAT * norm_inf(self.sub.penalty) / self.sub.proximal
        self.restrain()

    def restrain(self) -> None:
        """Keep within the span, at the cost of the side that is ahead."""
        largest = norm_inf(self.sub.penalty)
        if largest <= self.span * self.sub.proximal:
            return
        if self.primal_lag > self.dual_lag and self.convexity == 0:
            self.sub.proximal = largest / self.span
        else:
            for i in range(self.violation.shape[0]):
                self.sub.penalty[i] = min(self.sub.penalty[i], self.span * self.sub.proximal)
