"""The short trip of a problem whose P is known by its inverse: DQP alone, on scaled rows.

Presolve, equilibration, polishing and the other engines all need the entries of P.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.core.problem import Point, Problem, Reduction
from cvxpy_qpal.core.recentring import Recentring
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.forms import Form, Hessian, ImplicitHessian
from cvxpy_qpal.driver.pipeline import Pipeline
from cvxpy_qpal.driver.route import Route, View
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.driver.workspace import Workspace
from cvxpy_qpal.linalg.woodbury import LowRank
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.dqp.low_rank import LowRankProblem


@dataclass
class LowRankForm(Form):
    """Plugs the user's `given` inverse, with its `factors`, into a Solver."""

    given: ImplicitHessian
    factors: LowRank = field(compare=False)

    def check(self, algorithm: str, settings: Settings, cones: RawCones | None) -> None:
        if cones is not None:
            raise ValueError("an InverseHessian cannot be used with cones")
        if algorithm not in ("auto", "dqp"):
            raise ValueError("an InverseHessian needs algorithm 'auto' or 'dqp'")
        if settings.linear_solver == "krylov":
            raise ValueError("an InverseHessian cannot be solved with linear_solver='krylov'")

    def new_pipeline(self, problem: Problem, algorithm: str, settings: Settings) -> Pipeline:
        return LowRankPipeline(problem, settings, self.factors)

    def hessian(self, problem: Problem) -> Hessian:
        return self.given


class LowRankPipeline(Pipeline):
    """Takes only `LowRankRoute`s, and has no second attempt but a cold start."""

    def __init__(self, problem: Problem, settings: Settings, factors: LowRank) -> None:
        super().__init__(LowRankProblem(problem, factors), "dqp", settings)
        self.factors = factors

    def first_view(self) -> View:
        return self.plain

    def new_route(self, view: View) -> Route:
        return LowRankRoute(self.problem, self.settings, view, self.factors)

    def second_attempts(
        self, first: Route, warm: bool, near: bool, run: Run
    ) -> Iterator[tuple[Route, Finding]]:
        return self.cold_attempt(warm, run)

    def without_noise(self, found: Finding, run: Run) -> Finding:
        return found


class LowRankRoute(Route):
    """Leads to DQP through a centre, if there is one, and a scaling of the rows."""

    workspace: Workspace

    def __init__(self, problem: Problem, settings: Settings, view: View, factors: LowRank) -> None:
        super().__init__(problem, "dqp", settings, view)
        front = view.centre or Reduction(problem)
        scaling = Scaling(front.reduced, settings.scaling, rows_only=True)
        scaling.reduced = LowRankProblem(scaling.reduced, factors)
        self.workspace = Workspace(front, scaling, settings)
        self.workspace.polishes = False

    def follow_data(self, matrices_changed: bool, warm: bool) -> bool:
        if self.view.centre is not None:
            if not warm:
                return False
            self.view.centre.refresh(matrices_changed)
        self.workspace.refresh(matrices_changed)
        return True

    def solve(self, start: Point | None, run: Run) -> Finding:
        work = self.workspace
        work.begin(run)
        work.solve("dqp", work.carry(start))
        return work.conclude()

    def recentred(self, point: Point, reach: float, yielding: bool = False) -> View:
        return self.view._replace(centre=Recentring(self.problem, point, reach, yielding))
