"""The trip that the data make: presolve, scale, engines, and back through the monitor."""

from typing import Any

from cvxpy_qpal import outcome
from cvxpy_qpal.core.intake import evaluate, without_objective
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.outcome import Outcome
from cvxpy_qpal.presolve.presolve import Presolve
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.auto import Conductor
from cvxpy_qpal.solvers.workspace import Workspace

GAVE_UP = (Status.INACCURATE, Status.STALLED)
READ_AT_EACH_SOLVE = {"time_limit", "verbose", "history", "threads", "warm_starting"}


class Pipeline:
    """Solves one problem again and again while its values, but not its pattern, change in place."""

    def __init__(self, problem: Any, algorithm: str, settings: Settings) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.settings = settings
        self.full_presolve = settings.presolve and not settings.nonconvex
        self.conductor = Conductor(algorithm)
        self.presolve: Any = None
        self.workspace: Workspace | None = None
        self.matrices_changed = False

    def adopt(self, settings: Settings) -> bool:
        """Take new settings, unless they differ in one that the kept work depends on."""
        names = (vars(settings).keys() | vars(self.settings).keys()) - READ_AT_EACH_SOLVE
        if any(getattr(settings, name) != getattr(self.settings, name) for name in names):
            return False
        self.settings = settings
        if self.workspace is not None:
            self.workspace.settings = settings
        return True

    def solve(self, start: Any, watch: Any, log: Any) -> Outcome:
        found = self.solve_once(start, watch, log, 0)
        if found.status in GAVE_UP and self.full_presolve:
            found = self.retry_without_presolve(found, watch, log)
        if found.status is Status.UNBOUNDED:
            found = self.require_feasible(found, watch, log)
        return found

    def solve_once(self, start: Any, watch: Any, log: Any, iterations: int) -> Outcome:
        """`iterations` have been spent on this solve before."""
        self.follow_data()
        if self.presolve.verdict != Verdict.UNDECIDED:
            self.workspace = None
            found = outcome.from_ray(self.presolve.verdict, self.presolve.certificate)
            found.iterations = iterations
            return found
        if self.workspace is None:
            self.workspace = Workspace(self.presolve, self.settings)
        work = self.workspace
        work.begin(watch, log)
        work.monitor.iterations = iterations
        if log is not None:
            log.describe("presolved", work.problem)
        self.conductor.conduct(work, None if start is None else work.carry(start))
        found = outcome.from_monitor(work.monitor)
        found.algorithm = "+".join(work.ran) or "presolve"
        found.linear_solver = work.linear_solver
        found.iterations = work.monitor.iterations
        return found

    def retry_without_presolve(self, first: Outcome, watch: Any, log: Any) -> Outcome:
        """Postsolve can magnify errors, and a reduction can hide a certificate."""
        if self.algorithm != "auto" and self.workspace is not None:
            tolerance = max(self.settings.eps_abs, self.settings.eps_rel)
            if self.workspace.monitor.best.relative_error() > tolerance:
                return first  # the engine that the user named is what failed
        plain = Pipeline(self.problem, self.algorithm, self.settings)
        plain.full_presolve = False
        second = plain.solve_once(None, watch, log, first.iterations)
        better = second.point is None or second.status is Status.OPTIMAL
        better = better or second.point.relative_error() < first.point.relative_error()
        return outcome.joined(second if better else first, first, second)

    def require_feasible(self, found: Outcome, watch: Any, log: Any) -> Outcome:
        """A ray proves that a problem is unbounded only if it also has a feasible point."""
        constraints = Pipeline(without_objective(self.problem), "auto", self.settings)
        second = constraints.solve_once(None, watch, log, found.iterations)
        if second.status in (Status.OPTIMAL, Status.STATIONARY):
            return outcome.joined(found, found, second)
        if second.point is not None:
            evaluate(self.problem, second.point)
            if second.status is Status.INACCURATE:
                second.status = Status.STALLED
        return outcome.joined(second, found, second)

    def follow_data(self) -> None:
        changed, self.matrices_changed = self.matrices_changed, False
        if self.presolve is None:
            self.presolve = Presolve(self.problem, self.full_presolve)
        elif self.presolve.refresh(changed):
            self.workspace = None
        elif self.workspace is not None and self.presolve.verdict == Verdict.UNDECIDED:
            self.workspace.refresh(self.presolve.matrices_changed)
