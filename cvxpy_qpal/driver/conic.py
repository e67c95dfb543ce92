"""The trip of a problem with cones. It is a QP's, but for the parts that must know of them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cvxpy_qpal.cones.system import ConeKkt
from cvxpy_qpal.core.cone_polish import ConePolisher
from cvxpy_qpal.core.copying import without_objective
from cvxpy_qpal.core.problem import Point, Problem, Reduction
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.driver.conductor import Conductor, Record, by_active_set
from cvxpy_qpal.driver.diagnosis import is_ray, recession_problem
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.pipeline import Pipeline, may_rest_on_noise
from cvxpy_qpal.driver.route import Route, Stage, View, has_conflict
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.driver.workspace import Workspace
from cvxpy_qpal.presolve.balancing import Balancing, seen_factors
from cvxpy_qpal.presolve.clocks import has_clock
from cvxpy_qpal.presolve.presolve import Presolve
from cvxpy_qpal.presolve.shear import find_shear
from cvxpy_qpal.presolve.squaring import find_squares, may_disguise
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.settings.names import WITH_CONES
from cvxpy_qpal.solvers.ippmm.conic import ConicIppmm

EMBEDDED = "embedding"
NEAR = 100.0  # tolerances
BALANCINGS = 3  # a stalled point shows only part of the imbalance
NEEDS_CONES = (
    "this engine takes only cones that disguise a QP, and these do not. Use solver QPPAL, or in "
    "the native interface algorithm 'auto'."
)


class ConePipeline(Pipeline):
    """Begins with the QP that the cones disguise, if there is one."""

    def sibling(self, problem: Problem, algorithm: str) -> Pipeline:
        return ConePipeline(problem, algorithm, self.settings)

    def takes_cones(self) -> bool:
        return self.algorithm in WITH_CONES and self.settings.linear_solver != "krylov"

    def first_view(self) -> View:
        stages = self.squared() if self.settings.presolve or not self.takes_cones() else ()
        if not stages:
            return super().first_view()
        seen = stages[-1].reduced
        shear = find_shear(seen) if self.settings.scaling and has_clock(seen) else None
        return self.plain._replace(stages=stages if shear is None else (*stages, shear))

    def squared(self) -> tuple[Stage, ...]:
        if not may_disguise(self.problem):
            return ()
        tidy = Presolve(self.problem, True, thorough=False)
        squaring = None if has_conflict(tidy) else find_squares(tidy.reduced)
        return () if squaring is None else (tidy, squaring)

    def refine(self, route: Route, found: Finding, run: Run) -> Finding:
        """Before a new centre, new units within the cones, if the point calls for them."""
        for _ in range(BALANCINGS if self.settings.scaling else 0):
            if not (found.gave_up and isinstance(route, ConeRoute)):
                break
            if (view := route.rebalanced(found.solution())) is None:
                break
            run.ran.append("balancing")
            other = self.new_route(view)
            if (better := found.or_better(other.solve(None, run))) is found:
                break
            route, found = other, better
        return super().refine(route, found, run)

    def new_route(self, view: View) -> Route:
        seen = view.stages[-1].reduced if view.stages else self.problem
        kind = Route if seen.cones is None else ConeRoute
        return kind(self.problem, self.algorithm, self.settings, view)

    def without_noise(self, found: Finding, run: Run) -> Finding:
        """A stall, or a huge solution, may also be the engine's run along a ray that it missed."""
        found = super().without_noise(found, run)
        if found.point is None or not may_rest_on_noise(found):
            return found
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
            yield from super().second_attempts(first, warm, near, run)
        elif warm:
            route = self.new_route(self.first_view())
            yield route, route.solve(None, run)


class ConeRoute(Route):
    def __init__(self, problem: Problem, algorithm: str, settings: Settings, view: View) -> None:
        super().__init__(problem, algorithm, settings, view)
        self.conductor = ConeConductor(algorithm)

    def rebalanced(self, point: Point) -> View | None:
        """This view, with the cones balanced at a point of the user's problem, unless they are."""
        stages, carried = self.staged(point)
        seen = stages[-1].reduced
        if has_conflict(stages[0]) or not len(factors := seen_factors(seen, carried)):
            return None
        return self.view._replace(stages=(*stages, Balancing(seen, factors)), centre=None)

    def open_workspace(self, front: Reduction, scaling: Scaling) -> Workspace:
        if self.conductor.algorithm not in WITH_CONES:
            raise ValueError(NEEDS_CONES)
        if self.settings.linear_solver == "krylov":
            raise ValueError("linear_solver='krylov' takes only cones that disguise a QP")
        return ConeWorkspace(front, scaling, self.settings)


class ConeWorkspace(Workspace):
    """Its engines and its polisher share one KKT system."""

    polisher: ConePolisher | None
    system: ConeKkt | None = None

    def get_system(self) -> ConeKkt:
        if self.system is None:
            data = self.problem.P, self.problem.A, self.problem.At, self.problem.cones.blocks
            self.system = ConeKkt(*data, self.settings.linear_solver, self.run.watch)
        return self.system

    def read_matrices(self) -> None:
        super().read_matrices()
        if self.system is not None:
            self.system.refresh()

    def new_engine(self, algorithm: str) -> ConicIppmm:
        embedded = algorithm == EMBEDDED
        return ConicIppmm(self.problem, self.get_system(), self.settings, self.run.watch, embedded)

    def get_polisher(self) -> ConePolisher:
        if self.polisher is None:
            self.polisher = ConePolisher(self.problem, self.get_system())
        return self.polisher

    def revise_active_set(self, start: Point, budget: float, exact: bool = False) -> None:
        polisher = self.get_polisher()
        polisher.patient = True
        super().revise_active_set(start, budget, exact)
        polisher.patient = False

    def can_factor(self) -> bool:
        return True


class ConeConductor(Conductor):
    """Newton's method from a warm start, then IP-PMM, and then IP-PMM in an embedding."""

    def __init__(self, algorithm: str) -> None:
        super().__init__(algorithm)
        self.records = [Record(by_active_set, penalty=1)]
        self.embedded = False

    def conduct(self, work: Workspace, start: Point | None) -> None:
        if work.problem.n == 0 and work.monitor.check(work.monitor.best):
            work.run.ran.append("presolve")
        elif start is None or self.algorithm != "auto" or not self.run_warm(work, start):
            self.run_interior(work, start)

    def run_interior(self, work: Workspace, start: Point | None) -> None:
        """A point that is nearly a solution gains more from a new centre, so that comes first."""
        before = work.monitor.watch.work
        work.solve("ippmm", start)
        self.cold_work = max(work.monitor.watch.work - before, self.cold_work)
        self.embedded = False
        if not (work.monitor.check_limits() or work.monitor.best_error <= NEAR):
            self.rescue(work)

    def can_rescue(self, work: Workspace) -> bool:
        return not self.embedded

    def rescue(self, work: Workspace) -> None:
        self.embedded = True
        work.monitor.resume()
        if not work.monitor.check_limits():
            work.solve(EMBEDDED, None)
