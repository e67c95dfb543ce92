"""Dual gradient projection with subspace acceleration.

N. I. M. Gould and D. P. Robinson, "A dual gradient-projection method for large-scale strictly
convex quadratic problems" (2016), Algorithm 3.1. The departures, and their reasons:

- A two-sided constraint has one signed multiplier, not two, which halves the dual.
- The gradient is scaled by the diagonal of the dual Hessian, and few more than n multipliers are
  freed at once.
- With a factorisation, subspace steps repeat until one meets no bound. Going back to the Cauchy
  step sooner frees the same constraints again, and zigzags on degenerate problems.
- A Cauchy step that gains little beside the last iteration is not taken. It would leave many tiny
  multipliers, which take several factorisations to return to zero.
- A singular face is factored with damping, in place of pivoting that reveals its rank.
- A semidefinite P gets a proximal term, which is centred anew whenever its problem is solved. This
  also serves the slack of an l-infinity penalty, so there is no projection onto a simplex.
"""

import cython
from cython.cimports.cvxpy_qpal.core.monitor import Monitor
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.cvxpy_qpal.solvers.dqp.dual import Dual
from cython.cimports.cvxpy_qpal.solvers.dqp.engine import Start
from cython.cimports.cvxpy_qpal.solvers.dqp.hessian import FactoredInverse, Inverse
from cython.cimports.cvxpy_qpal.solvers.dqp.low_rank import (
    BorderedSystem,
    LowRankInverse,
    LowRankProblem,
)
from cython.cimports.cvxpy_qpal.solvers.dqp.search import Arc
from cython.cimports.cvxpy_qpal.solvers.dqp.subspace import Subspace
from cython.cimports.cvxpy_qpal.solvers.dqp.systems import SparseSystem
from cython.cimports.cvxpy_qpal.solvers.engine import Engine
from cython.cimports.libc.math import INFINITY, copysign, fabs

from cvxpy_qpal.settings import Settings

STARTS = ("zero", "interior", "linear", "identity")

# The proximal term. A heavy one conditions the dual well, and a light one needs few rounds.
FIRST_WEIGHT = cython.declare(cython.double, 1e-2)  # heavy, since plain CG may have to cope with it
WARM_WEIGHT = cython.declare(cython.double, 1e-4)  # near a solution, bolder steps are safe
LEAST_WEIGHT = cython.declare(cython.double, 1e-14)  # any less is lost beside entries of size 1
LEAST_SHIFT = cython.declare(cython.double, 1e-12)  # of P's diagonal entry, or rounding swallows it
MOST_WEIGHT = cython.declare(cython.double, 1e30)  # ends the search for a weight that factors
WEIGHT_RISE = cython.declare(cython.double, 10.0)  # one digit for each factorisation that fails
WEIGHT_CUT = cython.declare(cython.double, 0.1)  # and one for each slow round
FAST = cython.declare(cython.double, 0.01)  # a round that gains two digits needs no lighter term
QUICK = cython.declare(cython.int, 3)  # iterations in a round that show CG can bear a lighter term
# A diagonal entry of P this small gets the term: its inverse would cost x half of its digits.
NO_CURVATURE = cython.declare(cython.double, 1e-8)

# The damping of the face's system starts just above rounding, so that a singular face factors.
DAMPING = cython.declare(cython.double, 1e-13)
DAMPING_RISE = cython.declare(cython.double, 100.0)  # after a failed round; three reach the cap
MOST_DAMPING = cython.declare(cython.double, 1e-7)  # more would hide too many small eigenvalues

# A Cauchy step must gain this share of the last iteration's gain to be worth a change of face.
USEFUL = cython.declare(cython.double, 0.1)
# A round ends once the violations are this share of the dual residual, which only a new one lowers.
INEXACT = cython.declare(cython.double, 0.1)
# Violations must be well within the monitor's tolerance, since w magnifies them in the gap.
FIRST_STRICTNESS = cython.declare(cython.double, 0.01)
STRICTER = cython.declare(cython.double, 0.1)  # one more digit whenever that was not enough
ROUNDING = cython.declare(cython.double, 2e-16)  # of v: a violation of its last bit
# A guessed multiplier below this share of its distance from the bound is the trace of a barrier.
STRAY = cython.declare(cython.double, 1e-4)
LARGE_MULTIPLIER = cython.declare(cython.double, 1e4)  # in scaled units, such a y may be a ray
# A round is idle unless the error falls to this share of its record.
PROGRESS = cython.declare(cython.double, 0.9)
PATIENCE = cython.declare(cython.int, 30)  # idle rounds: over twice those that use up the weight
# Without `max_iter`, a backstop against cycling.
MOST_ITERATIONS = cython.declare(cython.int, 10_000)  # ample for a small problem
ITERATIONS_PER_CONSTRAINT = cython.declare(cython.long, 2)  # one to enter, one to leave
NO_LIMIT = cython.declare(cython.longlong, 1 << 62)  # the monitor's limit if `max_iter` is not set


class Dqp(Engine):
    """`tolerance` is the violation that counts as none, a share `strictness` of the monitor's.

    `unsettled` says that x has jumped, so that violations off the face mean little yet. `gain` is
    the last iteration's fall of the dual. `idle` counts rounds since the monitor's last `record`.
    """

    inverse: Inverse
    weight: float
    gain: float
    unsettled: bool

    def __init__(
        self, problem: Problem, matrix: KktMatrix, settings: Settings, watch: Watch
    ) -> None:
        Engine.__init__(self, problem, matrix, settings, watch)
        self.method, self.backend = settings.dqp_subspace, settings.linear_solver
        self.start = STARTS.index(settings.dqp_start)
        if isinstance(problem, LowRankProblem):
            self.inverse = LowRankInverse(problem)
        elif self.matrix.separable:
            self.inverse = Inverse(matrix)
        else:
            self.inverse = FactoredInverse(matrix, self.backend, watch)
        self.dual = Dual(problem, self.inverse)
        self.arc = Arc(self.dual, settings.dqp_search == "exact")
        self.centre = vector(self.problem.n)
        self.make_subspace()

    def make_subspace(self) -> None:
        if isinstance(self.problem, LowRankProblem):
            sparse = cython.declare(SparseSystem, BorderedSystem(self.dual, self.backend))
        else:
            sparse = SparseSystem(self.dual, self.matrix, self.backend)
        self.subspace = Subspace(self.dual, sparse, self.method, self.backend == "auto")

    def refresh(self, matrices_changed: bool) -> None:
        if matrices_changed:
            self.factored = self.shift_all = False
            if isinstance(self.problem, LowRankProblem):
                self.make_subspace()  # it holds the product of A and B

    def run(self, monitor: Monitor, start: Point | None) -> None:
        self.dual.watch = monitor.watch
        Engine.run(self, monitor, start)
        if self.subspace.direct:
            self.linear_solver = "dense" if self.subspace.use_dense else self.subspace.sparse.name
        else:
            self.linear_solver = "cg" if self.subspace.iterated else "none"

    def is_exact(self) -> bool:
        """It is, unless the run needed a proximal term."""
        return not self.inverse.shifted

    def iterate(self, monitor: Monitor, warm: bool) -> int:
        most = monitor.iterations + MOST_ITERATIONS + ITERATIONS_PER_CONSTRAINT * self.dual.size
        stop = self.begin(monitor, warm)
        self.dual.report(self.point)
        while not monitor.check(self.point) and not stop and self.idle < PATIENCE:
            if monitor.iterations >= most and monitor.iteration_limit >= NO_LIMIT:
                break
            monitor.iterations += 1
            self.survey(monitor)
            if self.round_is_solved() or not self.gain > 0:
                stop = self.recentre(monitor)
            self.dual.decrease = 0.0
            if not stop:
                if not self.unsettled or self.dual.face_error <= self.tolerance:
                    self.cauchy_step()
                stop = self.subspace_steps(monitor)
            self.gain, self.unsettled = self.dual.decrease, False
            self.dual.report(self.point)
        return 0

    def begin(self, monitor: Monitor, warm: bool) -> int:
        """Set the first w and its x. A warm start keeps the factors; return 1 to give up."""
        self.dual.count = self.idle = self.rounds = 0
        self.strictness, self.unsettled = FIRST_STRICTNESS, True
        self.round_start = monitor.iterations
        self.gain = self.last_residual = self.record = INFINITY
        too_light = cython.declare(
            cython.bint, self.weight < FIRST_WEIGHT and not self.subspace.direct
        )
        if self.dual.read_bounds() or too_light:
            self.factored = False
        if warm:
            self.clean_guess()
        else:
            fill(self.point.v, 0.0)
            fill(self.point.w, 0.0)
            self.subspace.begin_cold()
            self.factored &= not self.inverse.shifted
            self.subspace.reset(DAMPING)
        if not self.factored:
            self.weight = max(self.weight, WARM_WEIGHT) if self.subspace.direct else FIRST_WEIGHT
            self.least_weight = LEAST_WEIGHT
        elif self.subspace.damping != DAMPING:
            self.subspace.reset(DAMPING)
        self.dual.place(self.point)
        copy(self.dual.x, self.centre)
        if not self.factored and self.factor_hessian():
            return 1
        self.dual.descend(self.dual.force)
        monitor.watch.spend(self.problem.evaluation_cost + self.inverse.cost)
        return self.guess() if not warm and self.start != Start.ZERO else 0

    def factor_hessian(self) -> int:
        """Shift the variables without curvature, or all if that is not enough; 1 on failure.

        The weight rises only for a P that is slightly indefinite, as rounding leaves it.
        """
        self.factored = False
        while self.weight < MOST_WEIGHT and self.dual.watch.halt == Halt.RUNNING:
            self.inverse.shifted = False
            for j in range(self.dual.n):
                self.inverse.shift[j] = INFINITY if self.dual.slack_of[j] else 0.0
                flat = cython.declare(cython.bint, self.inverse.curvature[j] <= NO_CURVATURE)
                if (self.shift_all or flat) and not self.dual.slack_of[j]:
                    least = LEAST_SHIFT * self.inverse.curvature[j]
                    self.inverse.shift[j] = max(self.weight, least)
                    self.inverse.shifted = True
            if not self.inverse.factor(self.dual.watch) and self.dual.watch.halt == Halt.RUNNING:
                self.dual.measure_rows()
                self.subspace.reset(DAMPING)
                self.factored = True
                return 0
            if self.shift_all:
                self.weight = self.least_weight = WEIGHT_RISE * self.weight
            self.shift_all |= self.dual.watch.halt == Halt.RUNNING
        return 1

    def clean_guess(self) -> None:
        """Zero the multipliers that an interior-point method leaves on distant bounds."""
        self.problem.At.gather(self.point.x, self.point.Ax)
        for i in range(self.dual.size):
            w, lower, upper = self.point.w[i], self.problem.lower[i], self.problem.upper[i]
            distance = upper - self.point.v[i] if w > 0 else self.point.v[i] - lower
            if lower != upper and fabs(w) < STRAY * distance:
                self.point.w[i] = 0.0

    def guess(self) -> int:
        """The starts of section 5.1, from the unconstrained minimiser's violations.

        With a zero dual Hessian a violated constraint's multiplier is unbounded: it stops at 1.
        """
        self.problem.At.gather(self.dual.x, self.dual.Ax)
        for i in range(self.dual.size):
            above, below = self.dual.v[i] - self.problem.upper[i], self.problem.lower[i]
            below -= self.dual.v[i]
            side, excess = 1.0 if above > below else -1.0, max(above, below)
            if self.start == Start.INTERIOR or (self.start == Start.LINEAR and excess > 0):
                self.point.w[i] = side
            elif excess > 0:
                self.point.w[i] = copysign(excess, side)
        self.dual.place(self.point)
        self.dual.descend(self.dual.force)
        self.unsettled = False
        return 0

    def survey(self, monitor: Monitor) -> int:
        size = self.point.primal_size
        asked = self.strictness * monitor.allowance(size)
        self.tolerance = max(asked, ROUNDING * size)
        return self.dual.survey(self.tolerance)

    def round_is_solved(self) -> bool:
        error = max(self.dual.face_error, self.dual.waiting_error)
        return error <= max(self.tolerance, INEXACT * self.point.dual)

    def cauchy_step(self) -> int:
        """Free the violated constraints, and search along the projected gradient."""
        self.arc.admit()
        alpha = self.arc.cauchy()
        if not self.subspace.direct or -self.arc.change(alpha) >= USEFUL * self.gain:
            self.arc.advance(alpha)
            self.dual.leave_ends()
        return 0

    def subspace_steps(self, monitor: Monitor) -> int:
        """Minimise on the face, which shrinks at each bound in the way; return 1 to stop."""
        while self.dual.face_error > self.tolerance:
            if self.subspace.compute(monitor, self.tolerance):
                return 1
            if self.subspace.inside:
                return self.subspace.take_step()
            if self.subspace.direct and self.dual.leave_blocked(self.subspace.step):
                continue
            self.arc.advance(self.arc.search(self.subspace.step, 1.0))
            if not self.dual.leave_ends() or not self.subspace.direct:
                break
        return 0

    def recentre(self, monitor: Monitor) -> int:
        """Begin a round: the last has gone as far as it can, yet the monitor wants more.

        Without a proximal term this only clears the rounding errors that x has gathered.
        """
        self.rounds += 1
        self.idle = 0 if monitor.best_error < PROGRESS * self.record else self.idle + 1
        self.record = monitor.best_error if self.idle == 0 else self.record
        if norm_inf(self.point.y) > LARGE_MULTIPLIER and monitor.check_infeasible(self.point.y):
            return 1
        residual = self.point.dual
        if not self.round_is_solved():
            self.subspace.reset(min(DAMPING_RISE * self.subspace.damping, MOST_DAMPING))
        elif residual <= monitor.allowance(self.point.dual_size):
            self.strictness *= STRICTER
        if self.inverse.shifted and self.review_proximal_term(monitor):
            return 1
        self.last_residual, self.unsettled = residual, True
        self.dual.descend(self.point.stationarity)
        monitor.watch.spend(self.inverse.cost)
        return self.survey(monitor)

    def review_proximal_term(self, monitor: Monitor) -> int:
        """Test the round's step as a ray, and lighten the term if it gained under two digits."""
        for j in range(self.dual.n):
            self.centre[j] = self.point.x[j] - self.centre[j]
        if self.rounds > 1 and monitor.check_unbounded(self.centre):
            return 1
        copy(self.point.x, self.centre)
        steps, self.round_start = monitor.iterations - self.round_start, monitor.iterations
        if self.point.dual <= FAST * self.last_residual or self.weight <= self.least_weight:
            return 0
        if not self.subspace.direct and steps > QUICK:
            return 0  # plain CG would pay for a lighter term with a worse condition number
        self.weight = max(WEIGHT_CUT * self.weight, self.least_weight)
        return self.factor_hessian()

    def place(self, monitor: Monitor, w: Vec) -> None:
        """For tests: make w the dual point."""
        self.dual.watch = monitor.watch
        self.begin(monitor, False)
        copy(w, self.point.w)
        self.dual.place(self.point)
        self.dual.descend(self.dual.force)
