"""Which engines run, and in what order."""

from typing import Any

from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.solvers.diagnosis import find_certificate
from cvxpy_qpal.solvers.workspace import Workspace

UNDECIDED, SOLVED = Verdict.UNDECIDED, Verdict.SOLVED
RESCUE_BUDGET = 10.0  # times the work already spent, for each engine that takes over
LEAST_RESCUE_BUDGET = 1e7
WARM_BUDGET = 0.6  # times the work of the last cold solve
LONGEST_REST = 32
import os
ROUNDS = int(os.environ.get("ROUNDS", 12))
METHODS = os.environ.get("METHODS", "polish").split(",")


class Conductor:
    """Runs one workspace until the monitor has a verdict, and remembers what paid off before."""

    def __init__(self, algorithm: str) -> None:
        self.algorithm = algorithm
        self.cold_work = 0.0
        self.losses = 0
        self.rest = 0  # solves that go by before a warm start is tried again

    def conduct(self, work: Workspace, start: Any) -> None:
        monitor = work.monitor
        if work.problem.n == 0:
            monitor.check(monitor.best)
        elif self.algorithm != "auto" or work.settings.nonconvex:
            self.run_alone(work, "alm" if self.algorithm == "auto" else self.algorithm, start)
        elif start is None or not self.run_warm(work, start):
            self.run_cold(work)

    def run_alone(self, work: Workspace, algorithm: str, start: Any) -> None:
        work.run(algorithm, start)
        work.polish()
        if not work.monitor.check_limits():
            work.ran.append("phase two")
            find_certificate(work)

    def run_cold(self, work: Workspace) -> None:
        monitor, watch = work.monitor, work.monitor.watch
        before = watch.work
        self.run_alone(work, "ippmm", None)
        self.cold_work = watch.work - before
        for algorithm in ("alm", "cqp"):
            if monitor.check_limits() or not work.can_factor():
                return
            start = monitor.best if algorithm == "alm" else None
            work.run(algorithm, start, max(RESCUE_BUDGET * self.cold_work, LEAST_RESCUE_BUDGET))
            work.polish()

    def run_warm(self, work: Workspace, start: Any) -> bool:
        """Start from the last solution under a budget. Each loss doubles the rest that follows."""
        if self.rest > 0 or not work.can_factor():
            self.rest -= 1
            return False
        budget = WARM_BUDGET * (self.cold_work or work.predicted_cold_work())
        for method in METHODS:
            if method == "polish":
                work.revise_active_set(start, ROUNDS, budget)
            elif method != "none":
                work.run(method, start, budget)
                work.polish()
            if work.monitor.check_limits():
                self.losses = 0
                return True
        self.rest = min(2**self.losses // 2, LONGEST_REST)
        self.losses = min(self.losses + 1, LONGEST_REST)
        return False
