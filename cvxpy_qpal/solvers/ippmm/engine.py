"""IP-PMM: an interior-point method on the subproblems of the proximal method of multipliers.

Bergamaschi, Gondzio, Martinez, Pearson and Pougkakiotis, "A new preconditioning approach for an
interior point-proximal method of multipliers for linear and convex quadratic programming" (2021),
sections 2 and 4. Where this code departs from the paper:

- Rows and variables keep their two-sided bounds, and the bounds' duals are regularised too. This
  avoids slack columns, and problems with no interior stay well posed.
- The penalties start small, since a direct solver needs no help from them, and are traded against
  each other by the sizes of x and w, which makes them independent of the units. One that holds a
  residual back falls below its floor.
- Both penalties fall with mu, and at least by half, whatever the residuals do. Algorithm PEU gives
  a third of mu's fall to one whose residual has stalled, though it may be what holds that back.
- An estimate moves when its residual falls to 0.7 of the last, not 0.95, since the same test starts
  the search for a ray. It also moves at every fifth idle iteration, to reach a distant solution.
- Steps stop short of the boundary by Mehrotra's rule, not at 0.995 of the way, and the corrector's
  second-order term is scaled down after a short predictor, where it means little.
- Infeasibility is reported on a verified ray alone, not on the size of the iterates (Algorithm TC).
- Gondzio's correctors follow Mehrotra's, and polishing can end the iteration early or prolong it.
"""

from collections.abc import Callable

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor, Verdict
from cython.cimports.cvxpy_qpal.core.polish import Polisher
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import copy, norm_inf, scratch, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt, KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.cvxpy_qpal.solvers.engine import Engine
from cython.cimports.cvxpy_qpal.solvers.interior import Sides, check_multipliers, forgiven
from cython.cimports.cvxpy_qpal.solvers.ippmm.newton import Newton
from cython.cimports.libc.math import INFINITY, sqrt

from cvxpy_qpal.settings import Settings

MOST_ITERATIONS = cython.declare(cython.int, 500)  # a backstop for progress that is steady but slow
# An iteration is idle unless the error falls to this share of its record: creeping does not count.
PROGRESS = cython.declare(cython.double, 0.9)
# Idle iterations before giving up. They leave time for the floor to fall and for a ray to form.
PATIENCE = cython.declare(cython.int, 50)
WARM_PATIENCE = cython.declare(cython.int, 4)  # fewer, since a cold start is still to be tried
# A step of length a leaves 1 - a of a residual, so more than this share means a short step, or a
# penalty in the way. Algorithm PEU has 0.95, but here the same test starts the search for a ray.
STUCK = cython.declare(cython.double, 0.7)
# A residual that keeps this share is checked for a penalty that holds it back, before it is stuck.
SLOW = cython.declare(cython.double, 0.5)
# A residual this small beside its terms cannot fall.
ROUNDING = cython.declare(cython.double, 1e-15)
# An estimate that is held back moves once in so many idle iterations. Held for ever, it would tie
# the iterates to its neighbourhood.
RELEASE = cython.declare(cython.int, 5)

# The penalties rho and delta. They start small, as they bias the step and a factor needs no more.
FIRST_RHO = cython.declare(cython.double, 1e-5)
FIRST_DELTA = cython.declare(cython.double, 1e-4)
WARM_PENALTY = cython.declare(cython.double, 1e-6)  # smaller, as a warm start skips the early falls
# They fall as mu does, but at least by this factor, since they may be what keeps mu up.
LEAST_FALL = cython.declare(cython.double, 0.5)
FALL_WITHOUT_MU = cython.declare(cython.double, 0.01)  # with no sides, there is no mu to wait for
# Without pivoting, the factor's error grows like the inverse of the penalties. At this floor,
# refinement can usually still remove it.
FIRST_FLOOR = cython.declare(cython.double, 3e-10)
LOWEST_FLOOR = cython.declare(cython.double, 1e-14)  # any less is lost beside entries of size 1
FLOOR_PATIENCE = cython.declare(cython.int, 5)  # idle iterations before the floor takes the blame
CUT = cython.declare(cython.double, 0.1)  # of the floor or a relief: one digit at a time
# After a spoilt step. Each try costs a factorisation, so this is bolder than the paper's doubling.
FLOOR_RISE = cython.declare(cython.double, 10.0)
MOST_RELIEF = cython.declare(cython.double, 1e-10)  # a penalty must stay positive to factor
# An error of this share of a residual, or of a tolerance, begins to slow the residual's fall.
NOTICEABLE = cython.declare(cython.double, 0.1)

REFINEMENTS = cython.declare(cython.int, 8)  # a factor that needs more is better made anew
# A factor that needs so many is too rough for a predictor without refinement.
MANY_REFINEMENTS = cython.declare(cython.int, 4)
# A solve goes unchecked if the last checked one's residual, grown by this factor at each step
# since, is within the tolerance.
ERROR_GROWTH = cython.declare(cython.double, 300.0)
MOST_FACTORS = cython.declare(cython.int, 8)  # for one step, which bounds the rise of the floor

# A warm start's mu over its residuals. More would forget the guess, and less would block the steps.
WARM_MU = cython.declare(cython.double, 0.05)
LEAST_WARM_ERROR = 1e-6  # even an exact guess must move inside
# Polishing costs a factorisation. It waits for this error, by which the active set begins to show.
# Waiting for that set to settle as well saves under 2% of the work.
FIRST_POLISH = cython.declare(cython.double, 1e-4)
NEXT_POLISH = cython.declare(cython.double, 1e-2)  # and after a miss, for two more digits
FINAL_STEPS = cython.declare(cython.int, 20)  # enough for mu to lose all its digits, at one a step
LOOSE = cython.declare(cython.double, 1e-6)  # a wider tolerance asks for speed, not for a face
LEAST_MU = cython.declare(cython.double, 1e-16)  # of |w||v|: any less is lost in rounding


class Ippmm(Engine):
    """A warm start that makes poor progress is given up for a cold one."""

    def __init__(
        self, problem: Problem, matrix: KktMatrix, settings: Settings, watch: Watch
    ) -> None:
        Engine.__init__(self, problem, matrix, settings, watch)
        self.sides = Sides(problem)
        self.x_estimate, self.y_estimate = vector(self.problem.n), vector(self.problem.m)
        self.dual_estimate = scratch(self.sides.dual.shape[0])
        self.kkt = self.make_kkt(settings, watch)
        self.linear_solver = self.kkt.name
        self.newton = self.make_newton()

    def make_kkt(self, settings: Settings, watch: Watch) -> Kkt:
        self.direct = self.matrix.direct(settings.linear_solver, watch)
        return self.direct

    def make_newton(self) -> Newton:
        return Newton(self.sides, self.kkt)

    def offer_polisher(self, polisher: Callable[[], Polisher]) -> None:
        self.polisher = polisher()

    def is_outgrown(self) -> bool:
        return self.sides.is_outgrown()

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        if warm and self.attempt(monitor, True):
            return 0
        return self.attempt(monitor, False)

    def attempt(self, monitor: Monitor, warm: bool) -> int:
        """Return 1 on a verdict, and 0 to give up."""
        self.start(monitor, warm)
        for iteration in range(MOST_ITERATIONS):
            if monitor.check(self.point) or self.stalled(monitor):
                break
            if warm and self.idle > WARM_PATIENCE:
                break
            if iteration and (self.find_certificate(monitor) or self.try_polish(monitor)):
                break
            if not self.advance(monitor):
                break
        if monitor.verdict == Verdict.SOLVED and self.polisher is not None:
            self.finish(monitor)
        return monitor.check_limits()

    def advance(self, monitor: Monitor) -> int:
        """Take one step; return 0 if there is none."""
        self.update_penalties()
        if not (self.find_step(monitor) and self.move(monitor)):
            return 0
        monitor.iterations += 1
        return 1

    def move(self, monitor: Monitor) -> int:
        self.sides.move(self.point, self.newton.step, self.newton.primal, self.newton.dual)
        return 1

    def mean_product(self) -> float:
        return self.sides.mean_product()

    def finish(self, monitor: Monitor) -> int:
        """Go on from a solution until polishing finds its face, or mu stops falling.

        In small units, a fee or a far origin can hide the whole problem inside the tolerances.
        """
        if monitor.asked.eps_rel > LOOSE:
            return 0
        slow = 0
        for _ in range(min(FINAL_STEPS, monitor.iteration_limit - monitor.iterations)):
            mu = self.mean_product()
            slow = slow + 1 if mu > STUCK * self.mu else 0
            if self.polisher.is_exact() or slow > 1:
                break
            if mu <= LEAST_MU * norm_inf(self.point.w) * self.point.primal_size:
                break
            self.stalled(monitor)
            if not self.advance(monitor):
                break
            monitor.check(self.point)
            self.try_polish(monitor)
        return 0

    def start(self, monitor: Monitor, warm: bool) -> int:
        if self.direct is not None:
            self.direct.shift, self.direct.max_refinements = 0.0, REFINEMENTS
        self.rho, self.delta, self.floor, self.balance = FIRST_RHO, FIRST_DELTA, FIRST_FLOOR, 1.0
        self.last_primal = self.last_dual = self.record = self.mu = INFINITY
        self.likely_error = INFINITY
        self.rho_relief = self.delta_relief = 1.0
        self.polish_below = FIRST_POLISH
        self.idle = 0
        self.newton.rough_predictor = True
        if warm:
            # As far from the boundary as the point is from solving the new problem.
            self.problem.evaluate(self.point)
            self.rho = self.delta = WARM_PENALTY
            error = max(self.point.primal, self.point.dual, LEAST_WARM_ERROR)
            self.sides.start_near(self.point, WARM_MU * error)
            return 0
        return self.sides.start(self.kkt, self.point, self.newton.step, monitor.watch)

    def stalled(self, monitor: Monitor) -> bool:
        """Track progress, and say whether there has been none for long."""
        primal, dual, eps = self.point.primal, self.point.dual, monitor.eps_rel
        self.primal_stuck = primal > max(STUCK * self.last_primal, eps * self.point.primal_size)
        self.dual_stuck = dual > max(STUCK * self.last_dual, eps * self.point.dual_size)
        self.primal_slow = primal > max(SLOW * self.last_primal, ROUNDING * self.point.primal_size)
        self.dual_slow = dual > max(SLOW * self.last_dual, ROUNDING * self.point.dual_size)
        self.last_primal, self.last_dual = primal, dual
        self.idle += 1
        if monitor.error < PROGRESS * self.record:
            self.record, self.idle = monitor.error, 0
        return self.idle > PATIENCE or monitor.error == INFINITY

    def find_certificate(self, monitor: Monitor) -> int:
        """When a residual stops falling, the iterates run off along a ray if there is one."""
        if self.primal_stuck:
            if check_multipliers(monitor, self.newton.step.xy[self.problem.n :], self.point.y):
                return 1
        return self.dual_stuck and monitor.check_unbounded(self.newton.step.xy[: self.problem.n])

    def try_polish(self, monitor: Monitor) -> int:
        """Near the end, one solve on the active set can replace several iterations.

        A side is taken as active if its slack falls faster than its dual (Tapia's indicator).
        """
        error = self.point.error(1.0, 1.0)
        if self.polisher is None or error > self.polish_below:
            return 0
        self.polish_below = NEXT_POLISH * error
        self.polisher.clear()
        for k in range(self.sides.count):
            slack, dual = self.sides.slack[k], self.sides.dual[k]
            if self.newton.step.slack[k] * dual < self.newton.step.dual[k] * slack:
                self.polisher.activate(self.sides.index[k], -self.sides.sign[k])
        found = self.polisher.solve(monitor, self.point, 1)
        self.direct.shift, self.direct.max_refinements = 0.0, REFINEMENTS
        return found

    def update_penalties(self) -> None:
        """They fall with mu to a floor, which gives way when accurate steps bring no progress."""
        mu = self.mean_product()
        rate = 1.0
        if self.mu != INFINITY:
            rate = min(mu / self.mu, LEAST_FALL) if self.mu > 0 else FALL_WITHOUT_MU
        self.mu = mu
        self.balance = sqrt((1.0 + norm_inf(self.point.w)) / (1.0 + self.point.primal_size))
        residual = max(self.point.primal, self.point.dual)
        if self.idle >= FLOOR_PATIENCE and self.kkt.residual < NOTICEABLE * residual:
            self.floor = max(CUT * self.floor, LOWEST_FLOOR)
        self.rho = max(self.rho * rate, self.floor)
        self.delta = max(self.delta * rate, self.floor)
        self.relieve_penalties()

    def relieve_penalties(self) -> None:
        """Lighten a penalty at its floor if it is what keeps a residual from falling.

        A full step leaves the primal residual delta dw, and the dual residual rho dx.
        """
        n = self.problem.n
        if self.primal_slow and self.delta <= self.floor:
            dw = max(
                norm_inf(self.newton.step.xy[n:]),
                norm_inf(self.newton.step.dual[: self.sides.count]),
            )
            if self.dual_penalty() * dw > NOTICEABLE * self.point.primal:
                self.delta_relief = max(CUT * self.delta_relief, MOST_RELIEF)
        if self.dual_slow and self.rho <= self.floor:
            dx = norm_inf(self.newton.step.xy[:n])
            if self.primal_penalty() * dx > NOTICEABLE * self.point.dual:
                self.rho_relief = max(CUT * self.rho_relief, MOST_RELIEF)

    def raise_floor(self) -> None:
        """Make the lighter penalty heavier, and keep it so."""
        self.floor = FLOOR_RISE * max(self.floor, min(self.rho, self.delta))
        self.rho, self.delta = max(self.rho, self.floor), max(self.delta, self.floor)

    def primal_penalty(self) -> float:
        return self.rho * self.balance * self.rho_relief

    def dual_penalty(self) -> float:
        return self.delta / self.balance * self.delta_relief

    def add_proximal_terms(self) -> None:
        """Algorithm PEU: an estimate moves to the iterate when its residual has fallen."""
        n = self.problem.n
        rho, delta = self.primal_penalty(), self.dual_penalty()
        released = cython.declare(cython.bint, (self.idle + 1) % RELEASE == 0)
        if not self.dual_stuck or released:
            copy(self.point.x, self.x_estimate)
        else:
            for j in range(n):
                self.sides.base[j] -= rho * (self.point.x[j] - self.x_estimate[j])
        if not self.primal_stuck or released:
            copy(self.point.y, self.y_estimate)
            copy(self.sides.dual[: self.sides.count], self.dual_estimate)
            return
        for e in range(self.sides.equality_count):
            i = self.sides.equalities[e]
            if i >= n:
                self.sides.base[i] += delta * (self.point.w[i] - self.y_estimate[i - n])
        for k in range(self.sides.count):
            self.sides.residual[k] += delta * (self.sides.dual[k] - self.dual_estimate[k])

    def solve_tolerance(self, monitor: Monitor) -> float:
        """The error of a solve ends up in the residuals, so it may be a share of the lesser."""
        primal_goal = monitor.allowance(self.point.primal_size)
        dual_goal = monitor.allowance(self.point.dual_size)
        primal = max(self.point.primal, NOTICEABLE * primal_goal)
        return NOTICEABLE * min(primal, max(self.point.dual, NOTICEABLE * dual_goal))

    def find_step(self, monitor: Monitor) -> int:
        """Factor and solve, with heavier penalties for as long as rounding spoils the step."""
        self.sides.set_residuals(self.point)
        self.add_proximal_terms()
        tolerance = self.solve_tolerance(monitor)
        for _ in range(MOST_FACTORS):
            self.sides.set_diagonal(self.primal_penalty(), self.dual_penalty())
            repaired = self.kkt.factor(self.sides.diagonal, monitor.watch)
            if monitor.watch.spend(0):
                return 0
            self.likely_error *= ERROR_GROWTH
            if self.likely_error < tolerance and not (repaired or self.idle):
                self.newton.find_step(self.mu, INFINITY, monitor.watch)
                return 1
            self.newton.find_step(self.mu, tolerance, monitor.watch)
            self.likely_error = self.kkt.residual if self.kkt.is_exact() else INFINITY
            self.newton.rough_predictor = self.direct.refinements < MANY_REFINEMENTS
            if self.kkt.residual <= (tolerance if repaired else forgiven(tolerance)):
                return 1
            self.raise_floor()
        return self.kkt.residual < INFINITY
