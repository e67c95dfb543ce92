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
    "P is not positive semidefinite. To look for a stationary point of the nonconvex problem, "
    "pass nonconvex=True."
)


class Curvature:
    """Remembers how convex P is, so that each P is tested once."""

    def __init__(self) -> None:
        self.accepted = False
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
            self.accepted = True

    def demote_saddle(self, problem: Problem, found: Finding, watch: Watch) -> None:
        if self.slightly_indefinite and found.status is Status.OPTIMAL:
            self.saddles = self.saddles or SaddleTest(problem)
            if self.saddles.is_saddle(found.solution(), watch):
                found.status = Status.STATIONARY
