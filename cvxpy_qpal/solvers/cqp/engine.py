"""CQP: an infeasible interior-point method that follows high-order arcs.

Gould, Orban and Robinson, "Trajectory-following methods for large-scale degenerate convex quadratic
programming". Each iteration factors once, expands a trajectory as a Taylor series, and takes the
best step of that arc and of the first-order safeguard. The code departs from the paper here:

- It starts from a least-squares estimate, which saves many iterations. When that point proves too
  small for the solution, it restarts with larger slacks or duals, a bounded number of times.
  The theorems of section 3 do not cover this: they need a merit that never rises, and a restart
  raises it. Nor do they cover the proximal terms, or a neighbourhood that widens.
- Small proximal terms keep the matrix quasi-definite, so dependent rows need no rank decision.
- The neighbourhood is narrower, and sigma grows after a short step. A series converges badly from
  a point where some product is far below the target. It widens to hold a point outside it.
- Condition (2.5) is relative to the start, so that it does not depend on the units.
- The merit function is minimised exactly at every order, in place of backtracking.
- Infeasibility is reported on a verified ray alone, not on a merit that has stopped falling.
- A few steps follow a solution, since its tolerances give only half the digits of a degenerate x.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor, Verdict
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import copy, dot, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.cqp.arc import Arc
from cython.cimports.cvxpy_qpal.solvers.cqp.step import StepSearch
from cython.cimports.cvxpy_qpal.solvers.cqp.trajectory import Trajectory
from cython.cimports.cvxpy_qpal.solvers.engine import Engine
from cython.cimports.cvxpy_qpal.solvers.interior import Sides, check_multipliers, forgiven
from cython.cimports.libc.math import INFINITY, fabs, log2, sqrt

from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.cqp.range_space import range_space_system

# The paper's values.
MOST_ITERATIONS = cython.declare(cython.int, 1000)  # as in its experiments
PATIENCE = cython.declare(cython.int, 20)  # iterations in which the merit must make PROGRESS
PROGRESS = cython.declare(cython.double, 0.9)  # a fall by a tenth
FAR = cython.declare(cython.double, 1e4)  # omega of section 5.3
NU = cython.declare(cython.double, 1e-5)  # of (2.3): keeps mu from vanishing before the residuals
LARGEST_SIGMA = cython.declare(cython.double, 0.1)  # the cap in (3.4)

USUAL_SIGMA = cython.declare(cython.double, 0.01)  # a long step shows that less centring will do
# Theorem 3.1 wants sigma bounded away from zero
LEAST_SIGMA = cython.declare(cython.double, 1e-6)
# Assumed before the first step: enough to rule out a restart, and little enough to centre fully.
FIRST_PROGRESS = cython.declare(cython.double, 0.5)

# The default order grows with the cost of a factorisation beside that of one more term.
LEAST_ORDER = cython.declare(cython.double, 3.0)  # one above the default trajectory's degree
ORDER_PER_DOUBLING = cython.declare(cython.double, 0.7)  # under 1, as each term gains less
MOST_ORDER = cython.declare(cython.double, 8.0)  # the step search costs the square of the order

# A restart raises the merit, so the paper's convergence theory can apply only after the last one.
MOST_RESTARTS = cython.declare(cython.int, 8)
SHORT_STEP = cython.declare(cython.double, 0.3)  # a start that allows longer steps is large enough
# A gap of this many times the sum of products is mostly the residuals' part.
CRAMPED_GAP = cython.declare(cython.double, 3.0)
# A restart makes the products this many times the gap, so that the next is not soon needed.
RESTART_GAP = cython.declare(cython.double, 100.0)
# A warm start's mu over its errors. More would forget the guess, and less would block the steps.
WARM_MU = cython.declare(cython.double, 0.3)
LEAST_WARM_ERROR = cython.declare(cython.double, 1e-12)  # even an exact guess must move inside
SHARPER = cython.declare(cython.double, 0.4)  # a first-order step only halves a degenerate pair

# With no solution, some residual cannot vanish. One that keeps this share is worth a ray's test.
STUCK = cython.declare(cython.double, 0.7)

# The arcs assume exact Newton equations, so the proximal terms are no larger than the factor needs.
FIRST_REGULARIZATION = cython.declare(cython.double, 1e-10)
LEAST_REGULARIZATION = cython.declare(cython.double, 1e-16)  # the rounding of an entry of size 1
LEAST_RAISED = cython.declare(cython.double, 1e-14)  # a rise that ends lower would change little
RISE = cython.declare(cython.double, 10.0)  # after a spoilt solve: one more digit for each factor
CUT = cython.declare(cython.double, 0.1)  # after a biased step, which undoes one rise
MOST_IMBALANCE = cython.declare(cython.double, 100.0)  # or a far larger w or x would bias the step
# An error of this share of a residual, or of a tolerance, begins to slow the residual's fall.
NOTICEABLE = cython.declare(cython.double, 0.1)
# A solve's error beside the residuals. It is well below NOTICEABLE, as an arc adds up several.
ACCURACY = cython.declare(cython.double, 1e-2)
REFINEMENTS = cython.declare(cython.int, 8)  # a factor that needs more is better made anew
MOST_FACTORS = cython.declare(cython.int, 8)  # for one arc, which bounds the rise of the terms
# If pivots had to be repaired, a solve may miss its tolerance by this factor alone.
FORGIVEN_REPAIRED = cython.declare(cython.double, 10.0)
LEAST_SIZE = cython.declare(cython.double, 1e-100)  # keeps the ratio of w to x invertible


class Cqp(Engine):
    """`progress` is the fraction of the infeasibility that the last step removed."""

    tolerance: float

    def __init__(
        self, problem: Problem, matrix: KktMatrix, settings: Settings, watch: Watch
    ) -> None:
        Engine.__init__(self, problem, matrix, settings, watch)
        if settings.cqp_system == "range":
            self.kkt = range_space_system(matrix, settings.linear_solver, watch)
        else:
            self.kkt = self.matrix.direct(settings.linear_solver, watch)
        self.linear_solver = self.kkt.name
        self.sides = Sides(problem)
        self.diagonal = vector(self.sides.diagonal.shape[0])
        # The dearer the factorisation beside one more term, the more terms pay for themselves.
        term_cost = self.kkt.solve_cost + 20.0 * self.sides.base.shape[0]
        doublings = log2(1 + self.kkt.factor_cost / term_cost)
        cheapest = min(LEAST_ORDER + ORDER_PER_DOUBLING * doublings, MOST_ORDER)
        trajectory = Trajectory(settings.cqp_trajectory)
        self.order = settings.cqp_order or int(cheapest)
        self.arc = Arc(self.sides, self.kkt, trajectory, max(self.order, trajectory.degree))
        self.safeguard = Arc(self.sides, self.kkt, Trajectory("linear"), 1)
        self.search = StepSearch()
        self.every_order = settings.cqp_every_order
        self.final_steps = settings.cqp_final_steps
        self.starts_far = settings.cqp_start == "far"
        self.gamma_lower, self.gamma_upper = settings.cqp_gamma_lower, settings.cqp_gamma_upper

    def refresh(self, matrices_changed: bool) -> None:
        if matrices_changed:  # the matrix does not know of a range-space system
            self.kkt.factored = False

    def is_outgrown(self) -> bool:
        return self.sides.is_outgrown()

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        self.kkt.shift, self.kkt.max_refinements = 0.0, REFINEMENTS
        if warm:
            if monitor.offer(self.point):
                return monitor.check(self.point)
            self.start_warm()
            if self.descend(monitor):
                return 1
        if self.starts_far:
            self.start_far()
        else:
            self.sides.start(self.kkt, self.point, self.arc.term, monitor.watch)
        return self.descend(monitor)

    def descend(self, monitor: Monitor) -> int:
        """Algorithm 2.1; return 1 if the monitor has a verdict."""
        self.regularization, self.restarts = FIRST_REGULARIZATION, 0
        self.forget_progress()
        for _ in range(MOST_ITERATIONS):
            if monitor.check(self.point) or self.find_certificate(monitor):
                return self.sharpen(monitor) if monitor.verdict == Verdict.SOLVED else 1
            if self.is_cramped():
                self.restart(monitor.watch)
            self.measure()
            if self.stagnates(monitor) or not self.begin_arc(monitor):
                break
            if not self.choose_step(monitor.watch):
                break
            self.take_step()
            monitor.iterations += 1
        return monitor.check_limits()

    def sharpen(self, monitor: Monitor) -> int:
        """Go on from a solution while some slack and its dual are both clear of zero.

        The duality gap is quadratic in the error of a degenerate pair, so the tolerances alone
        give half the digits of x. These steps are the superlinear ones, and give the rest.
        """
        blur = self.blur(monitor)
        for _ in range(min(self.final_steps, monitor.iteration_limit - monitor.iterations)):
            if blur <= 1 or monitor.error > 1:
                break
            self.measure()
            if not (self.begin_arc(monitor) and self.choose_step(monitor.watch)):
                break
            self.take_step()
            monitor.iterations += 1
            before, blur = blur, self.blur(monitor)
            least = monitor.best_error
            if blur < before:  # then it is the better answer if it meets the tolerances at all
                monitor.best_error = 1.0
            monitor.check(self.point)
            if not monitor.error < 1:
                monitor.best_error = least
            if blur > SHARPER * before:
                break
        return 1

    def blur(self, monitor: Monitor) -> float:
        """The greatest distance of a pair from complementarity, as a multiple of the tolerance."""
        primal = 1.0 / monitor.allowance(self.point.primal_size)
        dual = 1.0 / monitor.allowance(self.point.dual_size)
        worst = 0.0
        for k in range(self.sides.count):
            worst = max(min(self.sides.slack[k] * primal, self.sides.dual[k] * dual), worst)
        return worst

    def start_warm(self) -> None:
        """Move an evaluated guess inside, the further the larger its errors are."""
        self.sides.classify()
        primal = self.point.primal * (1.0 + norm_inf(self.point.w))
        dual = self.point.dual * (1.0 + self.point.primal_size)
        mu = WARM_MU * max(
            primal, dual, self.point.gap / max(self.sides.count, 1), LEAST_WARM_ERROR
        )
        self.sides.start_near(self.point, mu)
        self.sides.settle(self.point)

    def start_far(self) -> None:
        """Section 5.3: each x and row value is FAR from its bound nearest zero, or else midway."""
        self.sides.classify()
        fill(self.point.v, 0.0)
        fill(self.point.w, 0.0)
        for i in range(self.problem.n + self.problem.m):
            low, high = self.problem.lower[i], self.problem.upper[i]
            distance = min(FAR, 0.5 * (high - low))
            if low > -INFINITY or high < INFINITY:
                self.point.v[i] = low + distance if fabs(low) <= fabs(high) else high - distance
        for k in range(self.sides.count):
            distance = fabs(self.point.v[self.sides.index[k]] - self.sides.bound[k])
            self.sides.slack[k] = distance if distance > 0 else FAR  # lost beside a huge bound
            self.sides.dual[k] = FAR * FAR / self.sides.slack[k]
        self.sides.set_multipliers(self.point)

    def forget_progress(self) -> None:
        self.record = self.last_primal = self.last_dual = INFINITY
        self.idle, self.progress = 0, FIRST_PROGRESS
        self.search.least_mean = NU * self.sides.mean_product()

    def is_cramped(self) -> bool:
        """Whether steps are short because the start was much smaller than the solution.

        The duality gap is the sum of the products plus the residuals weighted by x and w. From a
        large enough start, the second part never outgrows the first by much.
        """
        if self.progress >= SHORT_STEP or self.restarts >= MOST_RESTARTS:
            return False
        return self.point.gap > CRAMPED_GAP * self.sides.count * self.sides.mean_product()

    def restart(self, watch: Watch) -> int:
        """Raise all products alike: by the slacks if it is x that must grow, else by the duals."""
        growth = RESTART_GAP * self.point.gap / (self.sides.count * self.sides.mean_product())
        weighted = fabs(dot(self.point.x, self.point.stationarity))
        most = growth if weighted > 0.5 * self.point.gap else 1.0
        for k in range(self.sides.count):
            i = self.sides.index[k]
            width = self.problem.upper[i] - self.problem.lower[i]
            share = max(min(most, width / self.sides.slack[k]), 1.0)
            self.sides.slack[k] *= share
            self.sides.dual[k] *= growth / share
        self.sides.set_multipliers(self.point)
        self.problem.evaluate(self.point)
        self.restarts += 1
        self.forget_progress()
        return watch.spend(self.problem.evaluation_cost)

    def measure(self) -> None:
        """Set the residuals, mu and the merit; widen the neighbourhood if the point is outside."""
        self.sides.set_residuals(self.point)
        self.mu = self.sides.mean_product()
        least, most, squares = INFINITY, 0.0, dot(self.sides.base, self.sides.base)
        for k in range(self.sides.count):
            product = self.sides.slack[k] * self.sides.dual[k]
            least, most = min(product, least), max(product, most)
            squares += self.sides.residual[k] * self.sides.residual[k]
        self.search.gamma_lower = min(self.gamma_lower, least / self.mu)
        self.search.gamma_upper = max(self.gamma_upper, most / self.mu)
        self.search.infeasibility = sqrt(squares)
        self.best_merit = self.sides.count * self.mu + self.search.infeasibility

    def stagnates(self, monitor: Monitor) -> bool:
        if self.best_merit < PROGRESS * self.record:
            self.record, self.idle = self.best_merit, 0
        else:
            self.idle += 1
        return self.idle >= PATIENCE or monitor.error == INFINITY or self.mu < 0

    def find_certificate(self, monitor: Monitor) -> int:
        """When a residual stops falling, the arc sets out along a ray if there is one."""
        n, size = self.problem.n, self.problem.n + self.problem.m
        eps = monitor.eps_rel
        if self.point.primal > max(STUCK * self.last_primal, eps * self.point.primal_size):
            if check_multipliers(monitor, self.arc.xy[size + n : 2 * size], self.point.y):
                return 1
        if self.point.dual > max(STUCK * self.last_dual, eps * self.point.dual_size):
            return monitor.check_unbounded(self.arc.xy[size : size + n])
        return 0

    def centring(self) -> float:
        """Sigma falls with mu as in (3.4), for superlinear convergence, while steps are long."""
        shortfall = 1.0 - self.progress
        sigma = max(min(USUAL_SIGMA, sqrt(self.mu)), shortfall * shortfall, LEAST_SIGMA)
        return min(sigma, LARGEST_SIGMA)

    def begin_arc(self, monitor: Monitor) -> int:
        """Factor and find the first term, regularising more while rounding spoils it; 0 if lost."""
        self.last_primal, self.last_dual = self.point.primal, self.point.dual
        self.set_tolerance(monitor)
        for _ in range(MOST_FACTORS):
            self.set_diagonal()
            repaired = self.kkt.factor(self.diagonal, monitor.watch)
            if monitor.watch.spend(0):
                return 0
            self.arc.begin(self.mu, self.centring())
            self.arc.extend(self.tolerance, monitor.watch)
            acceptable = forgiven(self.tolerance)
            if repaired:
                acceptable = FORGIVEN_REPAIRED * self.tolerance
            if self.kkt.residual <= acceptable:
                break
            self.regularization = max(RISE * self.regularization, LEAST_RAISED)
        if self.is_biased(monitor):
            self.regularization = max(CUT * self.regularization, LEAST_REGULARIZATION)
        if self.kkt.refinements == 0 and self.kkt.residual <= self.tolerance:
            self.tolerance = INFINITY  # a factor this good needs no check on the later terms
        return self.kkt.residual < INFINITY

    def set_tolerance(self, monitor: Monitor) -> None:
        """Solves must be accurate beside the residuals, until those are well within tolerance."""
        scaled_error = self.point.error(monitor.eps_abs, monitor.eps_rel)
        # The user's units may ask for more.
        within = NOTICEABLE * min(scaled_error / monitor.error, 1.0)
        primal = max(self.point.primal, within * monitor.allowance(self.point.primal_size))
        dual = max(self.point.dual, within * monitor.allowance(self.point.dual_size))
        self.tolerance = ACCURACY * min(primal, dual)

    def set_diagonal(self) -> None:
        """Give the proximal terms the units of w / x and of x / w."""
        dual_size = max(norm_inf(self.point.w), self.point.dual_size, LEAST_SIZE)
        balance = dual_size / (1.0 + self.point.primal_size)
        self.rho = self.regularization * min(balance, MOST_IMBALANCE)
        self.delta = self.regularization * min(1.0 / balance, MOST_IMBALANCE)
        # A proximal term on each side would keep both duals of a narrow interval from falling.
        self.sides.set_diagonal(self.rho, 0.0)
        copy(self.sides.diagonal, self.diagonal)
        for i in range(self.problem.n, self.diagonal.shape[0]):
            self.diagonal[i] += self.delta

    def is_biased(self, monitor: Monitor) -> bool:
        """Whether the proximal terms alone would leave a tenth of the error after a full step."""
        n = self.problem.n
        dy = norm_inf(self.arc.term.xy[n:])
        gap = self.rho * fabs(dot(self.point.x, self.arc.term.xy))
        gap += self.delta * fabs(dot(self.point.y, self.arc.term.xy[n:]))
        bias = max(
            self.delta * dy / monitor.allowance(self.point.primal_size),
            self.rho * norm_inf(self.arc.term.xy[:n]) / monitor.allowance(self.point.dual_size),
            gap / monitor.allowance(self.point.gap_size),
        )
        full_step = -1.0 / self.arc.trajectory.residual[1]
        return bias * full_step > NOTICEABLE * self.point.error(monitor.eps_abs, monitor.eps_rel)

    def choose_step(self, watch: Watch) -> int:
        """Find the best of the arcs and the safeguard (2.14); return 0 if none lowers the merit."""
        if self.sides.count == 0:  # the equations are linear, and Newton's step solves them
            self.on_safeguard, self.best_order = False, 1
            self.best_alpha = -1.0 / self.arc.trajectory.residual[1]
            return 1
        degree = self.arc.trajectory.degree
        while self.arc.order < max(self.order, degree) and not watch.spend(0):
            self.arc.extend(self.tolerance, watch)
        self.best_order = 0
        lowest = degree if self.every_order else max(self.order, degree)
        for order in range(self.arc.order, max(lowest, 2) - 1, -1):
            self.consider(self.arc, order, watch)
        if self.arc.trajectory.speed:  # its first term is the safeguard's, up to a factor
            self.consider(self.arc, 1, watch)
        else:
            self.safeguard.begin(self.mu, self.centring())
            self.safeguard.extend(self.tolerance, watch)
            self.consider(self.safeguard, 1, watch)
        return self.best_order > 0

    def consider(self, arc: Arc, order: int, watch: Watch) -> int:
        count = self.sides.count
        if self.search.improves(arc.trajectory, arc.slack, arc.dual, count, order, self.best_merit):
            self.on_safeguard, self.best_order = arc is self.safeguard, order
            self.best_alpha, self.best_merit = self.search.alpha, self.search.merit
        return watch.spend(self.search.work)

    def take_step(self) -> None:
        if self.on_safeguard:
            left = self.safeguard.follow(self.point, 1, self.best_alpha)
        else:
            left = self.arc.follow(self.point, self.best_order, self.best_alpha)
        self.search.least_mean *= left
        self.progress = 1.0 - left
