"""Which engines run, and in what order."""

from collections.abc import Callable
from dataclasses import dataclass

from cvxpy_qpal.core.problem import Point
from cvxpy_qpal.driver.diagnosis import find_certificate
from cvxpy_qpal.driver.traits import (
    count_slacks,
    dense_step_cost,
    has_inequalities,
    suits_dual_method,
)
from cvxpy_qpal.driver.workspace import USUAL_ITERATIONS, Workspace

# Budgets, as multiples of the work of IP-PMM from a cold start.
WARM_BUDGET = 0.6
WARM_DUAL_BUDGET = 1.5  # on dense rows, DQP does this much in the time of one IP-PMM solve
DUAL_BUDGET = 3.0
RESCUE_BUDGET = 10.0
LEAST_RESCUE_BUDGET = 1e7  # operations

LONGEST_REST = 64


@dataclass
class Record:
    """Rests a warm method that keeps losing, though one loss after a win is forgiven."""

    method: Callable[[Workspace, Point, float], None]
    budget: float = WARM_BUDGET
    penalty: int = 4
    rest: int = 0

    def is_ready(self) -> bool:
        self.rest -= 1
        return self.rest < 0

    def score(self, won: bool) -> None:
        self.rest = 0 if won else self.penalty
        self.penalty = 0 if won else min(max(4 * self.penalty, 4), LONGEST_REST)


class Conductor:
    """Chooses the engines for a workspace, by its structure and by what paid off before."""

    def __init__(self, algorithm: str) -> None:
        self.algorithm = algorithm
        self.cold_work = 0.0
        self.records: list[Record] = []

    def conduct(self, work: Workspace, start: Point | None) -> None:
        monitor = work.monitor
        if work.problem.n == 0:
            work.run.ran.append("presolve")
            monitor.check(monitor.best)
        elif self.algorithm != "auto" or work.settings.nonconvex:
            run_alone(work, "alm" if self.algorithm == "auto" else self.algorithm, start)
        elif not (run_shortcut(work) if start is None else self.run_warm(work, start)):
            self.run_interior(work, start)

    def run_warm(self, work: Workspace, start: Point) -> bool:
        """Give the first warm method that is not resting a budget; True on a verdict."""
        if not work.can_factor():
            return False
        self.records = self.records or warm_methods(work)
        ready = [record for record in self.records if record.is_ready()]
        if not ready:
            return False
        record = ready[0]
        budget = record.budget * (self.cold_work or work.predicted_cold_work())
        record.method(work, start, budget)
        won = bool(work.monitor.check_limits())
        record.score(won)
        return won

    def run_interior(self, work: Workspace, start: Point | None) -> None:
        before = work.monitor.watch.work
        run_alone(work, "ippmm", start)
        spent = work.monitor.watch.work - before
        self.cold_work = spent if start is None else max(spent, self.cold_work)

    def can_rescue(self, work: Workspace) -> bool:
        alone = self.algorithm != "auto" or work.settings.nonconvex
        return not alone and work.problem.n > 0 and work.can_factor()

    def rescue(self, work: Workspace) -> None:
        """After IP-PMM has given up: ALM from its best point, and then CQP and DQP afresh."""
        monitor = work.monitor
        budget = RESCUE_BUDGET * (self.cold_work or work.predicted_cold_work())
        monitor.resume()
        for algorithm, origin in (("alm", monitor.best), ("cqp", None), ("dqp", None)):
            if monitor.check_limits():
                return
            work.solve(algorithm, origin, max(budget, LEAST_RESCUE_BUDGET))


def warm_methods(work: Workspace) -> list[Record]:
    """A hinge or an l1 penalty sends the active-set method astray, and suits DQP."""
    slacks = count_slacks(work.problem, work.matrix)
    if slacks and suits_dual_method(work.problem, work.matrix, slacks):
        return [Record(by_dqp, WARM_DUAL_BUDGET, penalty=16), Record(by_active_set, penalty=16)]
    return [Record(by_active_set), Record(by_alm, penalty=16)]


def by_active_set(work: Workspace, start: Point, budget: float) -> None:
    work.revise_active_set(start, budget)


def by_dqp(work: Workspace, start: Point, budget: float) -> None:
    work.solve("dqp", start, budget)


def by_alm(work: Workspace, start: Point, budget: float) -> None:
    work.solve("alm", start, budget)


def run_shortcut(work: Workspace) -> bool:
    """Try a cold method that beats IP-PMM on this structure, if there is one; True on a verdict."""
    settings = work.settings
    if settings.linear_solver != "auto" or settings.memory_limit is not None:
        return False
    if not has_inequalities(work.problem):
        if work.can_factor():
            work.solve_equalities()
    elif suits_dual_method(work.problem, work.matrix, 0):
        work.solve("dqp", None, DUAL_BUDGET * USUAL_ITERATIONS * dense_step_cost(work.matrix))
    return bool(work.monitor.check_limits())


def run_alone(work: Workspace, algorithm: str, start: Point | None) -> None:
    """One engine, then polishing, then the search for a certificate if it gave up."""
    work.solve(algorithm, start)
    if not work.monitor.check_limits():
        work.run.ran.append("phase two")
        find_certificate(work)
