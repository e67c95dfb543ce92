"""The one place that decides how a solve ends. Engines propose; the monitor verifies."""

from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.cvxpy_qpal.core.certificates import (
    drop_noise,
    infeasibility_error,
    proves_infeasible,
    proves_unbounded,
    unboundedness_error,
)
from cython.cimports.cvxpy_qpal.core.entrywise import entrywise_error
from cython.cimports.cvxpy_qpal.core.monitor import Verdict
from cython.cimports.cvxpy_qpal.core.problem import Point, Reduction, new_point
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, norm_inf
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.libc.math import INFINITY

# A ray whose error in norm is above this is not worth the entry-by-entry tests.
PROMISING = cython.declare(cython.double, 1e-4)
# Errors below this share of the tolerance rank no points, so the later, polished one is kept.
NEGLIGIBLE = cython.declare(cython.double, 1e-6)


class Monitor:
    """Judges points and rays of `problem`, the presolved and scaled QP that engines see.

    A claim must hold both there and on `original`, the user's data. Each `check*` method returns 1
    when the engine must stop, having set `verdict`. Engines count `iterations` up themselves.

    `error` is that of the last point, as a multiple of the tolerance. `best` is the point with the
    least, and `answer` is the same in the user's terms. `ray_error` is the last ray's, in norm.
    """

    def __init__(self, presolve: Reduction, scaling: Reduction) -> None:
        self.presolve = presolve
        self.scaling = scaling
        self.original = self.presolve.original
        self.problem = self.scaling.reduced
        n, m = self.problem.n, self.problem.m
        self.best, self.ray, self.middle = new_point(n, m), new_point(n, m), new_point(n, m)
        self.answer = new_point(self.original.n, self.original.m)
        self.trial = new_point(self.original.n, self.original.m)
        self.certificate = self.trial  # the last thing that a solve lifts is its proof

    def begin(self, watch: Watch, settings: Any, log: Callable | None) -> None:
        """Start a solve. `log(monitor, point)` is called at each check."""
        self.watch = watch
        self.log = log
        self.logging = log is not None
        self.eps_abs, self.eps_rel = settings.eps_abs, settings.eps_rel
        self.eps_prim_inf, self.eps_dual_inf = settings.eps_prim_inf, settings.eps_dual_inf
        self.nonconvex = settings.nonconvex
        limit = settings.max_iter
        self.iteration_limit = 1 << 62 if limit is None or limit > 1 << 62 else limit
        self.iterations = 0
        self.verdict = Verdict.UNDECIDED
        self.error = self.best_error = self.ray_error = INFINITY
        self.best_is_lifted = False

    def set_budget(self, operations: float) -> None:
        """Allow so many more operations, and forget an earlier budget that ran out."""
        self.watch.allow(operations)
        if self.verdict == Verdict.WORK_LIMIT:
            self.verdict = Verdict.UNDECIDED

    def check(self, point: Point) -> int:
        """Evaluate an iterate from its x and w, log it, and test it and the limits."""
        self.offer(point)
        if self.logging:
            with cython.gil:
                self.log(self, point)  # type: ignore[misc]
        return self.check_limits()

    def offer(self, point: Point) -> int:
        """Evaluate a point, keep it if it is the best so far, and return 1 if it is a solution."""
        self.problem.evaluate(point)
        self.watch.spend(self.problem.evaluation_cost)
        error = point.error(self.eps_abs, self.eps_rel)
        lifted = cython.declare(cython.bint, error <= 1)
        if lifted:
            error = max(error, self.lift(point, self.trial))
        self.error = error
        if error < self.best_error or error <= NEGLIGIBLE:
            self.best_error = error
            self.best.assign(point)
            self.best_is_lifted = lifted
            if lifted:
                self.answer.assign(self.trial)
        if error <= 1:
            self.verdict = Verdict.SOLVED
        return error <= 1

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
        for attempt in range(7):
            if drop_noise(entries, threshold) or attempt == 0:
                self.watch.spend(self.problem.evaluation_cost)
                if self.confirms(claim):
                    self.verdict = claim
                    return 1
            threshold *= 50
        return 0

    def confirms(self, claim: Verdict) -> bool:
        if claim == Verdict.INFEASIBLE:
            if not proves_infeasible(self.problem, self.ray, self.eps_prim_inf):
                return False
            self.scaling.restore_multiplier_ray(self.ray, self.middle)
            self.presolve.restore_multiplier_ray(self.middle, self.certificate)
            return proves_infeasible(self.original, self.certificate, self.eps_prim_inf)
        if not proves_unbounded(self.problem, self.ray, self.eps_dual_inf, self.nonconvex):
            return False
        self.scaling.restore_direction(self.ray, self.middle)
        self.presolve.restore_direction(self.middle, self.certificate)
        return proves_unbounded(self.original, self.certificate, self.eps_dual_inf, self.nonconvex)

    def lift_best(self) -> float:
        """Make `answer` current, and return its worst relative error on either problem."""
        if not self.best_is_lifted:
            self.problem.evaluate(self.best)
            self.lift(self.best, self.answer)
            self.best_is_lifted = True
        return max(self.best.error(1.0, 1.0), self.answer.error(1.0, 1.0))

    def lift(self, point: Point, lifted: Point) -> float:
        """Express a point in the user's terms, and return its error there.

        Users count on simple bounds holding exactly, so x is first clipped to them.
        """
        self.scaling.restore(point, self.middle)
        for j in range(self.problem.n):
            low, high = self.scaling.original.lower[j], self.scaling.original.upper[j]
            self.middle.x[j] = min(max(self.middle.x[j], low), high)
        self.presolve.restore(self.middle, lifted)
        self.original.evaluate(lifted)
        in_norm = lifted.error(self.eps_abs, self.eps_rel)
        return max(entrywise_error(self.original, lifted, self.eps_abs, self.eps_rel), in_norm)
