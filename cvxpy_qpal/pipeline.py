"""The trip that the data make: presolve, scale, engines, and back through the monitor."""

from typing import Any

from cvxpy_qpal import outcome
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.outcome import Outcome
from cvxpy_qpal.presolve.presolve import Presolve
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.auto import conduct
from cvxpy_qpal.solvers.workspace import Workspace

READ_AT_EACH_SOLVE = {"time_limit", "verbose", "history", "threads", "warm_starting"}


class Pipeline:
    """Solves one problem again and again while its values, but not its pattern, change in place."""

    def __init__(self, problem: Any, algorithm: str, settings: Settings) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.settings = settings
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
        self.follow_data()
        if self.presolve.verdict != Verdict.UNDECIDED:
            self.workspace = None
            return outcome.from_ray(self.presolve.verdict, self.presolve.certificate)
        if self.workspace is None:
            self.workspace = Workspace(self.presolve, self.settings)
        work = self.workspace
        work.begin(watch, log)
        if log is not None:
            log.describe("presolved", work.problem)
        conduct(work, self.algorithm, None if start is None else work.carry(start))
        found = outcome.from_monitor(work.monitor)
        found.algorithm = "+".join(work.ran) or "presolve"
        found.linear_solver = work.linear_solver
        found.iterations = work.monitor.iterations
        return found

    def follow_data(self) -> None:
        changed, self.matrices_changed = self.matrices_changed, False
        if self.presolve is None:
            full = self.settings.presolve and not self.settings.nonconvex
            self.presolve = Presolve(self.problem, full)
        elif self.presolve.refresh(changed):
            self.workspace = None
        elif self.workspace is not None and self.presolve.verdict == Verdict.UNDECIDED:
            self.workspace.refresh(self.presolve.matrices_changed)
