"""One way from the user's problem to an engine and back: a view of it, presolve and scaling."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from cvxpy_qpal.core.carrying import carried, carry_back_conflict
from cvxpy_qpal.core.certificates import is_conflict
from cvxpy_qpal.core.chain import Chain
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.core.problem import Point, Problem, Reduction, new_point
from cvxpy_qpal.core.recentring import Recentring
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.driver import finding
from cvxpy_qpal.driver.conductor import Conductor
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.driver.workspace import Workspace
from cvxpy_qpal.presolve.condensing import Condensing, find_condensing
from cvxpy_qpal.presolve.presolve import Presolve
from cvxpy_qpal.presolve.shear import Shear
from cvxpy_qpal.presolve.squaring import Squaring
from cvxpy_qpal.settings import Settings

Stage = Condensing | Presolve | Squaring | Shear


class View(NamedTuple):
    """Says how the problem is put before presolve sees it, and how it is treated then.

    `stages` are a light presolve, and perhaps squares for norms, and a shear or a condensing. A
    `centre` follows.
    """

    eliminates: bool
    trusts_units: bool = False
    stages: tuple[Stage, ...] = ()
    centre: Recentring | None = None

    def reductions(self) -> tuple[Stage | Recentring, ...]:
        return self.stages if self.centre is None else (*self.stages, self.centre)

    def staged(self, problem: Problem) -> Problem:
        return self.stages[-1].reduced if self.stages else problem

    def condensed(self, problem: Problem) -> View:
        """With a tall sum of squares as its Gram matrix, if there is one."""
        found = find_condensing(self.staged(problem)) if self.eliminates else None
        return self if found is None else self._replace(stages=(*self.stages, found))

    def uncondensed(self) -> View | None:
        is_condensed = self.stages and isinstance(self.stages[-1], Condensing)
        return self._replace(stages=self.stages[:-1]) if is_condensed else None

    def serves_once(self) -> bool:
        """Whether it takes inequalities for equalities, or the reverse."""
        return self.centre is not None and (self.centre.held > 0 or self.centre.yielding)


class Route:
    """Makes one attempt through one view, and keeps its presolve and workspace for the next."""

    def __init__(self, problem: Problem, algorithm: str, settings: Settings, view: View) -> None:
        self.problem, self.settings, self.view = problem, settings, view
        self.conductor = Conductor(algorithm)
        self.front = view.reductions()
        self.presolve: Presolve | None = None
        self.workspace: Workspace | None = None

    def adopt(self, settings: Settings) -> None:
        self.settings = settings
        if self.workspace is not None:
            self.workspace.settings = settings

    def follow_data(self, matrices_changed: bool, warm: bool) -> bool:
        """Take up the problem's new values; False if the view does not suit them."""
        if not warm and (self.front or self.view.trusts_units):
            return False  # a cold solve owes nothing to an earlier solution
        for stage in self.front:
            if stage.refresh(matrices_changed) or has_conflict(stage):
                return False
        if self.presolve is None or self.presolve.refresh(matrices_changed):
            self.workspace = None
        elif self.workspace is not None and self.presolve.verdict == Verdict.UNDECIDED:
            self.refresh_workspace(self.workspace, self.presolve.matrices_changed)
        return True

    def refresh_workspace(self, work: Workspace, matrices_changed: bool) -> None:
        work.refresh(matrices_changed)

    def solve(self, start: Point | None, run: Run) -> Finding:
        if self.presolve is None:
            seen = self.front[-1].reduced if self.front else self.problem
            self.presolve = Presolve(seen, self.view.eliminates)
        if self.presolve.verdict != Verdict.UNDECIDED:
            self.workspace = None
            if (proof := self.conflict(self.presolve)) is not None:
                run.ran.append("presolve")
                return finding.from_ray(Verdict.INFEASIBLE, proof)
            self.presolve = Presolve(self.presolve.original, False)
        if self.workspace is None:
            self.workspace = self.new_workspace(chained((*self.front, self.presolve)))
        work = self.workspace
        work.begin(run)
        if run.log is not None:
            run.log.describe("presolved", work.problem)
        self.conductor.conduct(work, work.carry(start))
        return work.conclude()

    def prepare(self, run: Run) -> None:
        """Make the workspace and its polisher ahead of a solve."""
        if self.presolve is None or self.presolve.verdict != Verdict.UNDECIDED:
            return
        work = self.workspace or self.new_workspace(chained((*self.front, self.presolve)))
        self.workspace, work.run = work, run
        if work.problem.n and work.polishes and work.can_factor():
            work.get_polisher()

    def new_workspace(self, front: Reduction) -> Workspace:
        trusts_units = self.view.trusts_units
        scaling = Scaling(front.reduced, self.settings.scaling, False, trusts_units)
        work = self.open_workspace(front, scaling)
        work.monitor.magnified = self.view.centre is not None
        work.monitor.trusts_units = trusts_units
        return work

    def open_workspace(self, front: Reduction, scaling: Scaling) -> Workspace:
        return Workspace(front, scaling, self.settings)

    def rescue(self, run: Run) -> Iterator[tuple[Route, Finding]]:
        """The attempt of the other engines where the first has given up, if they are allowed."""
        work = self.workspace
        if work is not None and self.conductor.can_rescue(work):
            work.monitor.iterations = run.iterations
            self.conductor.rescue(work)
            yield self, work.conclude()

    def conflict(self, presolve: Presolve) -> Point | None:
        """Presolve's certificate, unless it rests on held entries or on magnified rounding."""
        if not self.front or presolve.certificate is None:
            return presolve.certificate
        proof = new_point(self.problem.n, self.problem.m)
        carry_back_conflict(chained(self.front), presolve.certificate, proof)
        return proof if is_conflict(self.problem, proof) else None

    def recentred(self, point: Point, reach: float, yielding: bool = False) -> View:
        """This view, with its centre at a point of the user's problem. See `Recentring`."""
        stages = self.view.stages or (merge(self.problem),)
        seen = stages[-1].reduced
        centre = carried(chained(stages), point)
        return self.view._replace(stages=stages, centre=Recentring(seen, centre, reach, yielding))


def chained(stages: tuple[Reduction, ...]) -> Reduction:
    return reduce(Chain, stages)


def merge(problem: Problem) -> Presolve:
    """The problem with its bounds as bounds, though CVXPY has stated them as rows."""
    return Presolve(problem, False)


def has_conflict(stage: Stage | Recentring) -> bool:
    """Merging closes bounds that cross, so no later stage would see them."""
    return isinstance(stage, Presolve) and stage.verdict != Verdict.UNDECIDED
