"""The proximal augmented Lagrangian method with semismooth Newton steps.

This is Algorithm 7 of Hermans, Themelis and Patrinos, "QPALM: A Proximal Augmented Lagrangian
Method for Nonconvex Quadratic Programs" (2022). It departs from the paper as follows.

- The monitor decides when to stop, and also demands a small gap. It sees outer iterates only.
- The gap needs penalties far above the paper's cap of 1e9, and a proximal weight that can fall
  below its 1e-12. What is bounded is their ratio, since that is what makes a factorisation fail.
- Penalties can shrink, which rule (5.1) never lets them: to keep that ratio, or along with the
  proximal weight when the dual error is by far the larger. To keep it, that weight can also rise.
  Nor do they grow while the primal error is far the smaller, as that only spoils the conditioning.
- When the worst violation stalls, all penalties grow. Rule (5.1) alone raises a few at a time,
  which takes thousands of outer iterations on a long chain of constraints.
- A subproblem's gradient must also fall a hundredfold: multipliers taken from a subproblem that
  is far from solved do more harm than good.
- A warm start first tries full steps under large penalties, which is the primal-dual active-set
  method. The exact line search would admit only a few constraints at each step.
- The scaling is the one that all engines share. The paper's, of A alone, took a tenth more work.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, dot, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.alm.curvature import convexifying_shift
from cython.cimports.cvxpy_qpal.solvers.alm.newton import KktSystem, NewtonSystem
from cython.cimports.cvxpy_qpal.solvers.alm.schur import SchurSystem, schur_is_cheaper
from cython.cimports.cvxpy_qpal.solvers.alm.subproblem import Subproblem
from cython.cimports.cvxpy_qpal.solvers.engine import Engine
from cython.cimports.libc.math import INFINITY, fabs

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

# A subproblem's gradient must fall to this share, or its multipliers would mislead.
INNER_FALL = cython.declare(cython.double, 0.01)
LEAST_ACCURACY = cython.declare(cython.double, 1e-14)  # a relative tolerance below it is rounding
# Of the user's tolerance. The gap can need a smaller gradient than that, but not without limit.
LEAST_INNER = cython.declare(cython.double, 1e-8)
# In exact arithmetic the inner loop is finite; rounding can make it cycle.
INNER_STEPS = cython.declare(cython.int, 1000)
STEPS_PER_CONSTRAINT = cython.declare(cython.int, 3)  # more, for each to enter, leave and return

# The errors allowed in a Newton system, each well below what the step is to achieve.
INNER_SHARE = cython.declare(cython.double, 0.1)  # dual, of the subproblem's tolerance
GRADIENT_SHARE = cython.declare(cython.double, 1e-6)  # or of its gradient, while that is large
DUAL_SHARE = cython.declare(cython.double, 0.01)  # or of the user's tolerance
# Primal, of the violation or the user's tolerance. The penalties magnify it in the multipliers.
PRIMAL_SHARE = cython.declare(cython.double, 1e-3)
LEAST_PRIMAL = cython.declare(cython.double, 1e-16)  # rounding, in case `eps_abs` is zero

# Full steps that may fail to lower the number of changing constraints. More suggest a cycle.
PATIENCE = cython.declare(cython.int, 4)
# Kept penalties save a factorisation, and serve for as long as the error falls to this share.
KEPT_RATE = cython.declare(cython.double, 0.25)
MOST_MISSES = cython.declare(cython.int, 5)  # so that full steps are tried once in 32 starts

# A residual that keeps this share is worth a ray's test. It is the default theta of rule (5.1).
STUCK = cython.declare(cython.double, 0.25)
# An outer iteration is idle unless the error falls to this share of its record.
PROGRESS = cython.declare(cython.double, 0.9)
MOST_IDLE = cython.declare(cython.int, 100)  # ample for the penalties to cross their whole range
# An indefinite P fixes the proximal weight, so steps stay short, and the error need not fall.
MOST_IDLE_NONCONVEX = cython.declare(cython.int, 20000)
MOST_RETREATS = cython.declare(cython.int, 30)  # failed subproblems: more than use up WIDEST_SPAN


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


class Alm(Engine):
    """An iteration is one Newton step.

    `settled` says that the last run ended in a solution, so that its penalties are worth keeping.
    Each miss of the full steps doubles the `rest`, in warm starts, before they are tried again.
    """

    system: NewtonSystem

    def __init__(
        self, problem: Problem, matrix: KktMatrix, settings: Settings, watch: Watch
    ) -> None:
        Engine.__init__(self, problem, matrix, settings, watch)
        form = settings.alm_system
        if form == "schur" or (form == "auto" and schur_is_cheaper(self.matrix)):
            self.system = SchurSystem(matrix, settings, watch)
        else:
            self.system = KktSystem(matrix, settings, watch)
        self.linear_solver = self.system.ldl.name
        self.sub = Subproblem(problem, self.system)
        self.schedule = Schedule(self.sub, settings)
        self.change, self.drift = vector(self.problem.n + self.problem.m), vector(self.problem.n)
        self.inner_abs, self.inner_rel = settings.alm_inner_abs, settings.alm_inner_rel
        self.rho, self.nonconvex = settings.alm_rho, settings.nonconvex
        self.convexified = self.settled = False
        self.rest = self.misses = 0

    def refresh(self, matrices_changed: bool) -> None:
        if matrices_changed:
            self.system.valid = self.convexified = False

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        if not warm:
            fill(self.point.x, 0.0)
            fill(self.point.w, 0.0)
            self.system.valid = self.settled = False
        if monitor.check(self.point) or self.convexify(monitor):
            return 0
        resumed = self.settled
        self.settled = False
        if not resumed:
            self.schedule.start(self.point)
        copy(self.point.x, self.sub.centre)
        if not (warm and self.schedule.convexity == 0 and self.try_warm(monitor, resumed)):
            self.descend(monitor)
        self.settled = monitor.error <= 1
        return 0

    def convexify(self, monitor: Monitor) -> int:
        """Steps 7.3 to 7.5, once for each P. Return 1 if a limit broke them off."""
        if self.convexified or not self.nonconvex:
            return 0
        self.settled = False
        with cython.gil:
            self.schedule.convexity = convexifying_shift(self.system, monitor.watch)
        self.convexified = not monitor.check_limits()
        return not self.convexified

    def descend(self, monitor: Monitor) -> int:
        """The outer loop."""
        self.schedule.forget()
        self.accuracy = self.centre_accuracy = 1.0
        most_idle = MOST_IDLE_NONCONVEX if self.schedule.convexity > 0 else MOST_IDLE
        idle, retreats, record = 0, 0, INFINITY
        while idle < most_idle and retreats < MOST_RETREATS:
            if self.minimise(monitor):
                copy(self.sub.x, self.point.x)
                if monitor.check(self.point):
                    break
                self.schedule.retreat()
                retreats += 1
                continue
            if self.accept(monitor) or self.check_rays(monitor):
                break
            self.schedule.update(self.point, self.change, self.steps, self.last_dual)
            self.move_centre(monitor)
            self.accuracy = max(self.rho * self.accuracy, LEAST_ACCURACY)
            idle += 1
            if monitor.error < PROGRESS * record:
                idle, record = 0, monitor.error
        return 0

    def minimise(self, monitor: Monitor) -> int:
        """The inner loop. Return 1 if it ends too early for its multipliers to be of use."""
        self.sub.anchor(self.point, False)
        size = self.point.dual_size
        tolerance = self.accuracy * (self.inner_abs + self.inner_rel * size)
        tolerance = min(tolerance, INNER_FALL * self.sub.gradient_norm)
        tolerance = max(tolerance, LEAST_INNER * (monitor.eps_abs + monitor.eps_rel * size))
        for step in range(INNER_STEPS + STEPS_PER_CONSTRAINT * self.change.shape[0]):
            self.steps = step + 1
            dual_slack = max(INNER_SHARE * tolerance, GRADIENT_SHARE * self.sub.gradient_norm)
            if self.find_direction(monitor, dual_slack, PRIMAL_SHARE * self.point.primal):
                return 1
            self.sub.advance(self.sub.best_length())
            if self.sub.changes == 0 or self.sub.gradient_norm <= tolerance:
                return 0
            if monitor.iterations >= monitor.iteration_limit:
                return 0
        return 1

    def find_direction(self, monitor: Monitor, dual: float, primal: float) -> int:
        """Solve the Newton system to these residuals, or a small part of the user's tolerance."""
        dual = max(dual, DUAL_SHARE * (monitor.eps_abs + monitor.eps_rel * self.point.dual_size))
        primal = max(primal, PRIMAL_SHARE * monitor.eps_abs, LEAST_PRIMAL)
        failed = self.sub.find_direction(dual, primal, monitor.watch)
        if monitor.watch.spend(12.0 * self.change.shape[0]):
            return 1
        monitor.iterations += 1
        return failed

    def accept(self, monitor: Monitor) -> int:
        """Step 7.26, and the monitor's judgement of its result."""
        self.sub.commit(self.point, self.change)
        self.last_primal, self.last_dual = self.point.primal, self.point.dual
        return monitor.check(self.point)

    def check_rays(self, monitor: Monitor) -> int:
        """Tests (5.5) and (5.6), for a residual that has stopped falling."""
        n = self.problem.n
        if self.point.primal > STUCK * self.last_primal:
            if monitor.check_infeasible(self.change[n:]):
                return 1
        if not self.point.dual > STUCK * self.last_dual:
            return 0
        for j in range(n):
            self.drift[j] = self.point.x[j] - self.sub.centre[j]
        return monitor.check_unbounded(self.drift)

    def move_centre(self, monitor: Monitor) -> None:
        """Steps 7.27 to 7.31: under an indefinite P, the centre moves only to a feasible point."""
        if self.schedule.convexity > 0:
            if self.point.primal > self.centre_accuracy * (1 + self.point.primal_size):
                return
            finest = max(monitor.eps_abs, monitor.eps_rel)
            self.centre_accuracy = max(self.rho * self.centre_accuracy, finest)
        copy(self.point.x, self.sub.centre)

    def try_warm(self, monitor: Monitor, resumed: bool) -> int:
        """Return 1 if full steps end the run; else prepare for the outer loop.

        During a rest they still get the one cheap try that an unchanged active set needs.
        """
        hopeful = cython.declare(cython.bint, self.rest == 0)
        self.rest = max(self.rest - 1, 0)
        factored = cython.declare(cython.bint, resumed and self.system.valid)
        if hopeful and not factored:
            self.schedule.stiffen()
        if (hopeful or factored) and self.follow_active_set(monitor, hopeful):
            self.misses = 0
            return 1
        if hopeful:
            self.rest = (1 << self.misses) - 1
            self.misses = min(self.misses + 1, MOST_MISSES)
        self.schedule.start(self.point)
        return monitor.check_limits()

    def follow_active_set(self, monitor: Monitor, hopeful: bool) -> int:
        """Take full steps; `point` changes only where one ends on the active set that it assumed.

        The penalties, and so the factor, stay as they are for as long as they serve.
        """
        self.sub.anchor(self.point, True)
        fewest, error, setbacks = INFINITY, INFINITY, 0
        while setbacks <= PATIENCE and not self.find_direction(monitor, 0.0, 0.0):
            self.sub.advance(1.0)
            if self.sub.changes == 0 or self.sub.gradient_norm <= DUAL_SHARE * monitor.eps_abs:
                if self.accept(monitor):
                    return 1
                copy(self.point.x, self.sub.centre)
                if not (monitor.error < KEPT_RATE * error or self.schedule.stiffen()):
                    break
                error = monitor.error
                self.sub.anchor(self.point, True)
            elif not hopeful or monitor.check_limits():
                break
            elif self.schedule.stiffen():
                self.sub.anchor(self.point, True)
            elif self.sub.changes < fewest:
                fewest = self.sub.changes
            else:
                setbacks += 1
        return 0
