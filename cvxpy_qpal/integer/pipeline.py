"""One solve with integers: presolve, the root, the search, and the status that it has earned."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from cvxpy_qpal.core.copying import without_objective
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.driver.pipeline import Pipeline
from cvxpy_qpal.integer.assignment import Assignment
from cvxpy_qpal.integer.engines import Engines, Kept
from cvxpy_qpal.integer.gaps import Gaps
from cvxpy_qpal.integer.model import Model
from cvxpy_qpal.integer.progress import NAME
from cvxpy_qpal.integer.referee import Referee
from cvxpy_qpal.integer.squares import squared
from cvxpy_qpal.integer.supervisor import Supervisor
from cvxpy_qpal.integer.tightening import tightened
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import Settings

NO_SOLUTION = (Status.INFEASIBLE, Status.UNBOUNDED)


class IntegerPipeline(Pipeline):
    """Keeps no work between solves, since presolve rests on the values of all the data."""

    def __init__(self, problem: Problem, settings: Settings, integers: np.ndarray) -> None:
        super().__init__(problem, "auto", settings)
        self.integers = integers

    def solve(self, start: Point | None, watch: Watch, log: Log | None) -> Finding:
        engines = Engines(self.settings, watch)
        found = self.search(start, engines, log)
        found.algorithm, found.iterations = NAME, engines.iterations
        found.linear_solver = engines.linear_solver
        return found

    def search(self, start: Point | None, engines: Engines, log: Log | None) -> Finding:
        given = Model.of(self.problem, self.integers)
        model = tightened(given)
        if model is None:
            return self.without_solution(engines, log)
        model, norm = squared(model)
        gaps = self.gaps(given, model, norm)
        referee = Referee(model, Assignment(self.problem, given), engines, gaps)
        if start is not None:
            referee.try_point(start.x)
        supervisor = Supervisor(referee, log)
        if supervisor.root.status in NO_SOLUTION:
            return self.without_solution(engines, log, supervisor.root.status)
        if supervisor.root.status is Status.STALLED:  # it may improve for ever without a ray
            return Finding(Status.STALLED, bound=-inf, nodes=0)
        found = supervisor.run()
        if found.status is Status.INFEASIBLE:
            return replace(self.without_solution(engines, log), nodes=found.nodes)
        return found

    def gaps(self, given: Model, model: Model, norm: float) -> Gaps:
        """A far origin shows in the objective at the point of the bounds that is nearest zero."""
        whole = not given.P.nnz and np.array_equal(given.q, given.whole * np.rint(given.q))
        zeros = 0.0, -self.offset, 0.0 if norm else model.value(np.clip(0.0, model.lb, model.ub))
        return Gaps(self.settings.mip_gap, self.settings.mip_gap_abs, zeros, norm, whole)

    def without_solution(
        self, engines: Engines, log: Log | None, status: Status = Status.INFEASIBLE
    ) -> Finding:
        """The user's own relaxation gives the certificate, if there is one.

        Along a ray of rational numbers, a whole point stays whole at some steps. So the problem is
        unbounded if it has one.
        """
        relaxed = engines.solve(Kept(self.problem))
        if status is Status.INFEASIBLE or relaxed.status is Status.INFEASIBLE:
            proof = relaxed.certificate if relaxed.status is Status.INFEASIBLE else None
            return Finding(Status.INFEASIBLE, certificate=proof, bound=inf, nodes=0)
        if relaxed.status is not Status.UNBOUNDED:
            ended = relaxed.status if relaxed.status is Status.ITERATION_LIMIT else Status.STALLED
            return Finding(Status.TIME_LIMIT if engines.watch.halt else ended, bound=-inf, nodes=0)
        bare = without_objective(self.problem)
        any_point = IntegerPipeline(bare, self.settings, self.integers)
        found = any_point.search(None, engines, log)
        if found.status is Status.OPTIMAL:
            return replace(relaxed, bound=-inf, nodes=found.nodes)
        return found if found.status is Status.INFEASIBLE else replace(found, bound=-inf)
