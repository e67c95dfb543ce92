"""What an indefinite P means for a solve: a refusal, or a weaker status."""

from math import inf

from cvxpy_qpal.core.convexity import is_nearly_semidefinite, is_semidefinite
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.core.saddles import SaddleTest
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import Settings

INDEFINITE = (
    "P is not positive semidefinite. To look for a stationary point of a nonconvex problem without "
    "cones or integers, pass nonconvex=True."
)


class Curvature:
    """Remembers how convex P is, so that each P is tested once."""

    def __init__(self) -> None:
        self.accepted = self.unfinished = False
        self.slightly_indefinite = False
        self.saddles: SaddleTest | None = None

    def forget(self, hessian_changed: bool) -> None:
        """Take note of a change in P or A."""
        self.accepted = self.accepted and not hessian_changed
        self.saddles = None

    def require_convex(self, problem: Problem, settings: Settings) -> None:
        if not (self.accepted or settings.nonconvex):
            watch = Watch(settings.time_limit or inf, settings.threads)
            self.slightly_indefinite = not is_semidefinite(problem.P, watch)
            if self.slightly_indefinite and not is_nearly_semidefinite(problem.P, watch):
                raise ValueError(INDEFINITE)
            self.accepted, self.unfinished = not watch.halt, bool(watch.halt)

    def demote(self, problem: Problem, found: Finding, watch: Watch) -> None:
        """A solution is optimal only if the tests of curvature had the time to say so."""
        if found.status is not Status.OPTIMAL or not (self.unfinished or self.slightly_indefinite):
            return
        watch.allow(inf)
        self.saddles = self.saddles or SaddleTest(problem)
        if not self.unfinished and self.saddles.is_saddle(found.solution(), watch):
            found.status = Status.STATIONARY
        elif watch.halt or self.unfinished:
            found.status, self.saddles = Status.TIME_LIMIT, None
