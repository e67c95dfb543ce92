"""The attempts that cones add to a solve: squares for norms, new balances, and phase two."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np

from cvxpy_qpal.core.copying import clone_point, without_objective
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.driver.conic.route import ConeRoute
from cvxpy_qpal.driver.conic.workspace import EMBEDDED
from cvxpy_qpal.driver.diagnosis import is_ray, recession_problem
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.pipeline import Pipeline, may_rest_on_noise
from cvxpy_qpal.driver.route import Route, Stage, View, has_conflict
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.presolve.clocks import has_clock
from cvxpy_qpal.presolve.presolve import Presolve
from cvxpy_qpal.presolve.shear import find_shear
from cvxpy_qpal.presolve.squaring import find_squares, may_disguise
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.settings.names import WITH_CONES

BALANCINGS = 3  # a stalled point shows only part of the imbalance


class ConePipeline(Pipeline):
    """Begins with the QP that the cones disguise, if there is one."""

    anchor: Point | None = None  # of the route that is being refined

    def sibling(self, problem: Problem, algorithm: str) -> Pipeline:
        """Without the objective, the cones may no longer disguise a QP for a Krylov solver."""
        settings = self.settings
        if settings.linear_solver == "krylov" and algorithm == "auto":
            settings = Settings(**vars(settings) | {"linear_solver": "auto"})
        return ConePipeline(problem, algorithm, settings)

    def takes_cones(self) -> bool:
        return self.algorithm in WITH_CONES and self.settings.linear_solver != "krylov"

    def first_view(self) -> View:
        stages = self.squared() if self.settings.presolve or not self.takes_cones() else ()
        if not stages:
            return super().first_view()
        seen = stages[-1].reduced
        shear = find_shear(seen) if self.settings.scaling and has_clock(seen) else None
        if shear is not None:
            return self.plain._replace(stages=(*stages, shear))
        return self.plain._replace(stages=stages).condensed(self.problem)

    def squared(self) -> tuple[Stage, ...]:
        if not may_disguise(self.problem):
            return ()
        tidy = Presolve(self.problem, True, thorough=False)
        squaring = None if has_conflict(tidy) else find_squares(tidy.reduced)
        return () if squaring is None else (tidy, squaring)

    def decide(self, start: Point | None, run: Run) -> Finding:
        """Lopsided cones can also leave the whole objective inside the absolute tolerance."""
        found, route = super().decide(start, run), self.route
        if start is None and found.status is Status.OPTIMAL and isinstance(route, ConeRoute):
            if route.has_tiny_objective() and (other := self.rebalanced(route, found, run)):
                if (later := other.solve(None, run)).status is Status.OPTIMAL:
                    self.route, found = other, later
        return found

    def refine(self, route: Route, found: Finding, run: Run) -> Finding:
        """Before a new centre, new units within the cones, if the point calls for them."""
        for _ in range(BALANCINGS if isinstance(route, ConeRoute) else 0):
            other = self.rebalanced(cast(ConeRoute, route), found, run) if found.gave_up else None
            if other is None:
                break
            later = other.solve(None, run)
            found, route, self.anchor = found.or_better(later), other, other.anchor
            if found is not later:
                break
        found = super().refine(route, found, run)
        self.anchor = None
        return found

    def rebalanced(self, route: ConeRoute, found: Finding, run: Run) -> ConeRoute | None:
        if not self.settings.scaling or route.is_balanced_at(found.solution()):
            return None
        run.ran.append("balancing")
        anchor = clone_point(found.solution())
        return ConeRoute(self.problem, self.algorithm, self.settings, route.view, anchor)

    def new_route(self, view: View) -> Route:
        if not view.staged(self.problem).has_cones:
            return super().new_route(view)
        return ConeRoute(self.problem, self.algorithm, self.settings, view, self.anchor)

    def without_noise(self, found: Finding, run: Run) -> Finding:
        """A stall, or a huge solution, may also be the engine's run along a ray that it missed."""
        found = super().without_noise(found, run)
        if found.point is None or not may_rest_on_noise(found):
            return found
        if not found.gave_up and {"recentring", EMBEDDED}.isdisjoint(run.ran):
            return found  # large as the square of a sum in dollars is, and found without trouble
        run.ran.append("phase two")
        if found.gave_up and (np.any(self.problem.q) or self.problem.P.nnz):
            bare = self.sibling(without_objective(self.problem), "auto").decide(None, run)
            if bare.status is Status.INFEASIBLE:
                return bare
        if np.any(self.problem.q):
            ray = self.sibling(recession_problem(self.problem), "auto").decide(None, run)
            if ray.status is Status.UNBOUNDED and is_ray(self.problem, ray):
                return self.require_feasible(ray, run)
        return found

    def second_attempts(
        self, first: Route, warm: bool, near: bool, run: Run
    ) -> Iterator[tuple[Route, Finding]]:
        if self.takes_cones():
            return super().second_attempts(first, warm, near, run)
        return self.cold_attempt(warm, run)
