"""One way from the user's problem to an engine and back: a view of it, presolve and scaling."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from cvxpy_qpal import outcome
from cvxpy_qpal.core.certificates import is_conflict
from cvxpy_qpal.core.chain import Chain
from cvxpy_qpal.core.intake import carry_back_conflict, carry_forward
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.core.problem import Point, Problem, new_point
from cvxpy_qpal.core.recentring import Recentring
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.outcome import Outcome
from cvxpy_qpal.presolve.presolve import Presolve
from cvxpy_qpal.presolve.shear import Shear
from cvxpy_qpal.report import Log
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.auto import Conductor
from cvxpy_qpal.solvers.workspace import Workspace


@dataclass(slots=True)
class Run:
    """What the attempts at one solve share. `ran` and `iterations` are their record so far."""

    watch: Watch
    log: Log | None
    ran: list[str]
    iterations: int = 0


class View(NamedTuple):
    """How the problem is put before presolve sees it, and how it is treated then.

    `stages` are merging and perhaps a shear. A `centre` follows them.
    """

    eliminates: bool
    trusts_units: bool = False
    stages: tuple[Presolve | Shear, ...] = ()
    centre: Recentring | None = None

    def reductions(self) -> tuple[Presolve | Shear | Recentring, ...]:
        return self.stages if self.centre is None else (*self.stages, self.centre)

    def serves_once(self) -> bool:
        """Whether it takes inequalities for equalities, or the reverse."""
        return self.centre is not None and (self.centre.held > 0 or self.centre.yielding)


class Route:
    """Keeps its presolve and its workspace while the problem's values change in place."""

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
            self.workspace.refresh(self.presolve.matrices_changed)
        return True

    def solve(self, start: Point | None, run: Run) -> Outcome:
        if self.presolve is None:
            seen = self.front[-1].reduced if self.front else self.problem
            self.presolve = Presolve(seen, self.view.eliminates)
        if self.presolve.verdict != Verdict.UNDECIDED:
            self.workspace = None
            if (proof := self.conflict(self.presolve)) is not None:
                run.ran.append("presolve")
                return outcome.from_ray(Verdict.INFEASIBLE, proof)
            self.presolve = Presolve(self.presolve.original, False)
        if self.workspace is None:
            chain = reduce(Chain, (*self.front, self.presolve))
            magnified = self.view.centre is not None
            self.workspace = Workspace(chain, self.settings, self.view.trusts_units, magnified)
        work = self.workspace
        work.begin(run.watch, run.log)
        work.monitor.iterations = run.iterations
        if run.log is not None:
            run.log.describe("presolved", work.problem)
        self.conductor.conduct(work, None if start is None else work.carry(start))
        return conclude(work, run)

    def rescue(self, run: Run) -> Iterator[tuple[Route, Outcome]]:
        """The attempt of the other engines where the first has given up, if they are allowed."""
        work = self.workspace
        if work is not None and self.conductor.can_rescue(work):
            work.ran, work.monitor.iterations = [], run.iterations
            self.conductor.rescue(work)
            yield self, conclude(work, run)

    def conflict(self, presolve: Presolve) -> Point | None:
        """Presolve's certificate, unless it rests on held entries or on magnified rounding."""
        if not self.front:
            return presolve.certificate
        proof = new_point(self.problem.n, self.problem.m)
        carry_back_conflict(reduce(Chain, self.front), presolve.certificate, proof)
        return proof if is_conflict(self.problem, proof) else None

    def recentred(self, point: Point, reach: float, yielding: bool = False) -> View:
        """This view, with its centre at a point of the user's problem. See `Recentring`."""
        stages = self.view.stages or (merge(self.problem),)
        seen = stages[-1].reduced
        centre = new_point(seen.n, seen.m)
        carry_forward(reduce(Chain, stages), point, centre)
        return self.view._replace(stages=stages, centre=Recentring(seen, centre, reach, yielding))


def merge(problem: Problem) -> Presolve:
    """The problem with its bounds as bounds, though CVXPY has stated them as rows."""
    return Presolve(problem, False)


def has_conflict(stage: Presolve | Shear | Recentring) -> bool:
    """Merging closes bounds that cross, so no later stage would see them."""
    return isinstance(stage, Presolve) and stage.verdict != Verdict.UNDECIDED


def conclude(work: Workspace, run: Run) -> Outcome:
    run.ran += work.ran or ["presolve"]
    run.iterations = work.monitor.iterations
    return outcome.from_monitor(work.monitor, work.linear_solver)
