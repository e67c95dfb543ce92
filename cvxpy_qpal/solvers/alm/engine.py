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
- The scaling is the one that all engines share. The paper's, of A alone, takes a tenth more work.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import copy, fill, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.alm.curvature import convexifying_shift
from cython.cimports.cvxpy_qpal.solvers.alm.newton import KktSystem, NewtonSystem
from cython.cimports.cvxpy_qpal.solvers.alm.schedule import Schedule
from cython.cimports.cvxpy_qpal.solvers.alm.schur import SchurSystem, schur_is_cheaper
from cython.cimports.cvxpy_qpal.solvers.alm.subproblem import Subproblem
from cython.cimports.cvxpy_qpal.solvers.engine import Engine
from cython.cimports.libc.math import INFINITY

from cvxpy_qpal.settings import Settings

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
        tolerance = max(tolerance, LEAST_INNER * monitor.allowance(size))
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
        dual = max(dual, DUAL_SHARE * monitor.allowance(self.point.dual_size))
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
