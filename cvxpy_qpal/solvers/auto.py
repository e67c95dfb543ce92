"""Which engines run, and in what order."""

from typing import Any

from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.solvers.workspace import Workspace

UNDECIDED, SOLVED = Verdict.UNDECIDED, Verdict.SOLVED
POLISH_ROUNDS = 3


def conduct(work: Workspace, algorithm: str, start: Any) -> None:
    """Run until the monitor has a verdict or nothing is left to try."""
    monitor = work.monitor
    if work.problem.n == 0:
        monitor.check(monitor.best)
        return
    if algorithm == "auto":
        algorithm = "alm" if work.settings.nonconvex else "ippmm"
    work.run(algorithm, start)
    polish(work)


def polish(work: Workspace) -> None:
    monitor = work.monitor
    if monitor.verdict in (SOLVED, UNDECIDED) and work.can_polish() and not work.settings.nonconvex:
        polisher = work.get_polisher()
        if not polisher.succeeded:
            polisher.run(monitor, monitor.best, POLISH_ROUNDS)
