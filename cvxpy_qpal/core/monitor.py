"""The one place that decides how a solve ends. Engines propose; the monitor verifies."""

from __future__ import annotations

from collections.abc import Callable

import cython
from cython.cimports.cvxpy_qpal.core.certificates import (
    EXACT,
    drop_noise,
    infeasibility_error,
    infeasibility_leak,
    proves_infeasible,
    proves_unbounded,
    survives_rounding,
    unboundedness_error,
    unboundedness_leak,
)
from cython.cimports.cvxpy_qpal.core.cone_errors import clip_to_domains
from cython.cimports.cvxpy_qpal.core.entrywise import (
    dual_error,
    entrywise_error,
    new_tolerance,
    refined_error,
)
from cython.cimports.cvxpy_qpal.core.monitor import Verdict
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_point
from cython.cimports.cvxpy_qpal.core.sharpening import Sharpener
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, norm_inf
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt, KktMatrix, exact_system
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.libc.math import INFINITY

from cvxpy_qpal.settings import Settings

# A ray whose error in norm is above this is not worth the entry-by-entry tests.
PROMISING = cython.declare(cython.double, 1e-4)
# Errors below this share of the tolerance rank no points, so the later, polished one is kept.
NEGLIGIBLE = cython.declare(cython.double, 1e-6)
# Iterates that pass on the scaled problem alone, and fail to halve the error on the user's data;
# or rays that are proofs there alone. After so many, a new centre is of more use than the engine.
PATIENCE = cython.declare(cython.int, 3)
LONG_PATIENCE = cython.declare(cython.int, 25)  # along a flat valley
SPENT = cython.declare(cython.double, 1e-13)  # an engine gains little below this relative error
# A centre gains at least this factor in scale, and magnifies the rounding in the data as much.
MAGNIFICATION = cython.declare(cython.double, 100.0)
FINEST = cython.declare(cython.double, 1e-15)  # the least tolerance that is put to an engine
TINY = cython.declare(cython.double, 1e-300)


class Monitor:
    """Judges points and rays of `problem`, the presolved and scaled one that engines see.

    A claim must hold both there and on `original`, the user's data. Each `check*` method returns 1
    when the engine must stop, having set `verdict`. Engines count `iterations` up themselves.

    `error` is that of the last point, as a multiple of the tolerance. `best` is the point with the
    least, and `answer` is the same in the user's terms. `ray_error` is the last ray's, in norm.

    `eps_abs` and `eps_rel` are what an engine should aim for: what was `asked`, or less if the
    user's data need it. The verdict IMPRECISE says that this problem has given all that it can.
    It is `magnified` if it is centred on a point found before. `system` gives the KKT system on
    which rays are sharpened, if there is one to share.
    """

    magnified: bool
    trusts_units: bool

    def __init__(
        self, presolve: Reduction, scaling: Reduction, system: Callable[[Watch], Kkt] | None = None
    ) -> None:
        self.system = system
        self.presolve = presolve
        self.scaling = scaling
        self.original = self.presolve.original
        self.problem = self.scaling.reduced
        n, m = self.problem.n, self.problem.m
        self.best, self.ray, self.middle = new_point(n, m), new_point(n, m), new_point(n, m)
        self.answer = new_point(self.original.n, self.original.m)
        self.trial = new_point(self.original.n, self.original.m)
        self.certificate = self.trial  # the last thing that a solve lifts is its proof

    def begin(
        self, watch: Watch, settings: Settings, log: Callable[[Monitor, Point], None] | None
    ) -> None:
        """Start a solve. `log(monitor, point)` is called at each check."""
        self.watch = watch
        self.log = log
        self.logging = log is not None
        self.eps_abs, self.eps_rel = settings.eps_abs, settings.eps_rel
        self.asked = new_tolerance(self.eps_abs, self.eps_rel)
        self.eps_prim_inf, self.eps_dual_inf = settings.eps_prim_inf, settings.eps_dual_inf
        self.nonconvex = settings.nonconvex
        limit = settings.max_iter
        self.iteration_limit = 1 << 62 if limit is None or limit > 1 << 62 else limit
        self.iterations = 0
        self.verdict = Verdict.UNDECIDED
        self.error = self.best_error = self.ray_error = INFINITY
        self.best_is_lifted = self.best_is_near = False
        self.resume()

    def resume(self) -> None:
        """Let another engine try where one has been found imprecise."""
        self.record = self.sharpened_at = self.last_gap = INFINITY
        self.idle = self.refuted = 0
        if self.verdict == Verdict.IMPRECISE:
            self.verdict = Verdict.UNDECIDED

    def set_budget(self, operations: float) -> None:
        """Allow so many more operations, and forget an earlier budget that ran out."""
        self.watch.allow(operations)
        if self.verdict == Verdict.WORK_LIMIT:
            self.verdict = Verdict.UNDECIDED

    def check(self, point: Point) -> int:
        """Evaluate an iterate from its x and w, log it, and test it and the limits."""
        if not self.offer(point) and self.verdict == Verdict.UNDECIDED:
            self.demand_more(point)
        if self.logging:
            with cython.gil:
                self.log(self, point)  # type: ignore[misc]
        return self.check_limits()

    def offer(self, point: Point) -> int:
        """Evaluate a point, keep it if it is the best so far, and return 1 if it is a solution."""
        self.problem.evaluate(point)
        self.watch.spend(self.problem.evaluation_cost)
        if self.verdict == Verdict.INFEASIBLE or self.verdict == Verdict.UNBOUNDED:
            return 0  # a lifted point would overwrite the certificate
        error = self.scaled_error(point)
        near = cython.declare(cython.bint, error <= 1)
        if near:
            self.lift(point, self.trial)
            on_original = entrywise_error(self.original, self.trial, self.asked)
            error = error if on_original <= 1 else on_original
        self.error = error
        better = cython.declare(cython.bint, error < self.best_error or error <= NEGLIGIBLE)
        if better if near == self.best_is_near else near:
            self.best_error = error
            self.best.assign(point)
            self.best_is_lifted = self.best_is_near = near
            if near:
                self.answer.assign(self.trial)
        if error <= 1:
            self.verdict = Verdict.SOLVED
        return error <= 1

    def scaled_error(self, point: Point) -> float:
        """Units that are merely trusted may be far too large, so little counts as small in them."""
        eps_abs = self.asked.eps_abs * (NEGLIGIBLE if self.trusts_units else 1.0)
        error = point.error(eps_abs, self.asked.eps_rel)
        return error / MAGNIFICATION if self.magnified else error

    def demand_more(self, point: Point) -> None:
        """Tighten the aim after an iterate that fails only on the user's data, while that helps."""
        if self.scaled_error(point) > 1:
            return
        share = 0.5 * point.error(self.asked.eps_abs, self.asked.eps_rel) / self.error
        self.eps_abs = min(max(share * self.asked.eps_abs, FINEST), self.eps_abs)
        self.eps_rel = min(max(share * self.asked.eps_rel, FINEST), self.eps_rel)
        self.idle += 1
        if self.error < 0.5 * self.record:
            self.record, self.idle = self.error, 0
        elif self.problem.has_cones and point.gap < 0.5 * self.last_gap:
            self.idle = 0  # polishing may not end it, so the engine goes on for as long as it gains
        self.last_gap = min(point.gap, self.last_gap)
        if self.idle < PATIENCE or (self.idle < LONG_PATIENCE and self.is_travelling(point)):
            return
        if self.is_refined():  # only a point that passes in full may replace it
            self.verdict, self.best_error = Verdict.SOLVED, 1.0
        else:
            self.verdict = Verdict.IMPRECISE

    def is_refined(self) -> bool:
        """Whether the best point solves a recentred problem, and little is left on the user's."""
        if not (self.magnified and self.best.error(self.asked.eps_abs, self.asked.eps_rel) <= 1):
            return False
        self.original.evaluate(self.answer)
        return refined_error(self.original, self.answer, self.asked) <= 1

    def is_travelling(self, point: Point) -> bool:
        """Whether a slope is the worst error of the point just lifted, and is far from rounding.

        The solution may then lie far along a flat valley, which magnifying would only lengthen.
        """
        slope = dual_error(self.original, self.trial, self.asked)
        return slope >= self.error and point.dual > SPENT * (1.0 + point.dual_size)

    def check_limits(self) -> int:
        """Test the limits on iterations, time and work alone."""
        if self.verdict == Verdict.UNDECIDED:
            if self.watch.halt == Halt.OUT_OF_TIME:
                self.verdict = Verdict.TIME_LIMIT
            elif self.iterations >= self.iteration_limit:
                self.verdict = Verdict.ITERATION_LIMIT
            elif self.watch.halt == Halt.OUT_OF_WORK:
                self.verdict = Verdict.WORK_LIMIT
        return self.verdict != Verdict.UNDECIDED

    def check_infeasible(self, y: Vec) -> int:
        """Test row multipliers, of any length in norm, as a proof of infeasibility."""
        copy(y, self.ray.y)
        self.ray_error = infeasibility_error(self.problem, self.ray)
        return self.check_ray(Verdict.INFEASIBLE, self.ray.y)

    def check_unbounded(self, dx: Vec) -> int:
        """Test a direction of endless descent. The caller of the engine settles feasibility."""
        copy(dx, self.ray.x)
        self.ray_error = unboundedness_error(self.problem, self.ray, self.nonconvex)
        return self.check_ray(Verdict.UNBOUNDED, self.ray.x)

    def check_ray(self, claim: Verdict, entries: Vec) -> int:
        """An iterative method leaves noise where a proof has zeros, so try it ever cleaner."""
        self.watch.spend(0.5 * self.problem.evaluation_cost)
        if not self.ray_error <= PROMISING:
            return 0
        threshold = 1e-14 * norm_inf(entries)
        eps = self.eps_prim_inf if claim == Verdict.INFEASIBLE else self.eps_dual_inf
        for attempt in range(7):
            if drop_noise(entries, threshold) or attempt == 0:
                self.watch.spend(self.problem.evaluation_cost)
                if self.proves(claim, self.problem, self.ray, max(eps, EXACT)):
                    if self.make_exact(claim, eps):
                        return self.confirms(claim)
                    if not self.problem.has_cones:  # a cone's noise may outlast sharpening
                        return 0
            threshold *= 50
        return 0

    def proves(self, claim: Verdict, problem: Problem, ray: Point, eps: float) -> bool:
        if claim == Verdict.INFEASIBLE:
            return proves_infeasible(problem, ray, eps)
        return proves_unbounded(problem, ray, eps, self.nonconvex)

    def make_exact(self, claim: Verdict, eps: float) -> int:
        """Return 1 if the ray is a proof to rounding, or can be made one.

        That costs a factorisation, so after a failure it waits for a better ray.
        """
        if self.is_sound(claim, 0.1 * EXACT):
            return 1
        if self.ray_error > self.sharpened_at:
            self.sharpened_at *= 2.0
            return 0
        self.sharpened_at = 0.1 * self.ray_error
        with cython.gil:
            self.sharpener = Sharpener(self.problem, self.ray_system())
        self.sharpener.run(self.ray, claim == Verdict.INFEASIBLE, eps, self.watch)
        return self.is_sound(claim, EXACT)

    def allowance(self, size: float) -> float:
        """The error that the tolerances allow in a sum of terms of this size. It is never zero."""
        return self.eps_abs + self.eps_rel * size + TINY

    def is_sound(self, claim: Verdict, eps: float) -> bool:
        if not self.proves(claim, self.problem, self.ray, eps):
            return False
        if claim == Verdict.INFEASIBLE:
            return infeasibility_leak(self.problem, self.ray) < 1
        return unboundedness_leak(self.problem, self.ray) < 1

    def ray_system(self) -> Kkt:
        if self.system is not None:
            return self.system(self.watch)
        matrix = KktMatrix(self.problem.P, self.problem.A, self.problem.At)
        return exact_system(matrix, "auto", self.watch)

    def confirms(self, claim: Verdict) -> bool:
        """Carry a proof to the user's data; True if that gives a verdict."""
        if claim == Verdict.INFEASIBLE:
            self.scaling.restore_multiplier_ray(self.ray, self.middle)
            self.presolve.restore_multiplier_ray(self.middle, self.certificate)
        else:
            self.scaling.restore_direction(self.ray, self.middle)
            self.presolve.restore_direction(self.middle, self.certificate)
        if self.proves(claim, self.original, self.certificate, EXACT) and (
            claim == Verdict.UNBOUNDED or self.is_real_conflict()
        ):
            self.verdict = claim
            return True
        self.refuted += 1
        if self.refuted >= PATIENCE:
            self.verdict = Verdict.IMPRECISE
        return self.refuted >= PATIENCE

    def is_real_conflict(self) -> bool:
        """One that is tiny on the user's data counts only if its units explain that."""
        if not self.magnified and survives_rounding(self.problem, self.ray):
            return True
        return survives_rounding(self.original, self.certificate)

    def lift_best(self) -> float:
        """Make `answer` current, and return its error on the user's data."""
        if self.best_is_lifted:
            self.original.evaluate(self.answer)
        else:
            self.problem.evaluate(self.best)
            self.lift(self.best, self.answer)
            self.best_is_lifted = True
        return entrywise_error(self.original, self.answer, self.asked)

    def is_within(self, eps: float) -> bool:
        """Whether the point that `lift_best` has left would be a solution at this tolerance."""
        error = entrywise_error(self.original, self.answer, new_tolerance(eps, eps))
        return max(self.best.error(eps, eps), error) <= 1

    def original_objective(self, point: Point) -> float:
        """The user's objective at an iterate. The monitor's own points stay as they are."""
        lifted = new_point(self.original.n, self.original.m)
        self.lift(point, lifted)
        return lifted.objective

    def lift(self, point: Point, lifted: Point) -> None:
        """Express a point in the user's terms, and evaluate it there.

        Users count on simple bounds holding exactly, so x is first clipped to them.
        """
        self.scaling.restore(point, self.middle)
        for j in range(self.problem.n):
            low, high = self.scaling.original.lower[j], self.scaling.original.upper[j]
            self.middle.x[j] = min(max(self.middle.x[j], low), high)
        self.presolve.restore(self.middle, lifted)
        if self.original.has_cones:
            clip_to_domains(self.original, lifted.x)
        self.original.evaluate(lifted)
