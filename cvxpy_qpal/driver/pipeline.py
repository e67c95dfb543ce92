"""One solve: a first attempt, and the further ones that an imprecise or stalled result gets."""

from __future__ import annotations

from collections.abc import Iterator

from cvxpy_qpal.core.carrying import evaluate
from cvxpy_qpal.core.copying import without_objective
from cvxpy_qpal.core.entrywise import is_solution
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.driver.route import Route, View, has_conflict, merge
from cvxpy_qpal.driver.run import Run
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.presolve.clocks import has_clock
from cvxpy_qpal.presolve.dust import LARGE, without_dust
from cvxpy_qpal.presolve.shear import find_shear
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import Settings

READ_AT_EACH_SOLVE = {"time_limit", "verbose", "history", "threads", "warm_starting"}
SOLVED = (Status.OPTIMAL, Status.STATIONARY)
ROUNDS = 4  # of refinement, of which one or two are the rule
MOST_PREPARED = 100_000  # entries, whose set-up takes some milliseconds
REACH = 100.0  # within so many tolerances of its bound, an entry may be held there


class Pipeline:
    """Decides which routes a solve takes, and when what they have found is enough.

    It lasts while the problem's values, but not its pattern, change in place. A warm solve takes
    the `route` that served the last one. The user's objective may have an `offset` beside P and q.
    """

    offset = 0.0

    def __init__(self, problem: Problem, algorithm: str, settings: Settings) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.settings = settings
        self.plain = View(settings.presolve and not settings.nonconvex)
        self.route: Route | None = None
        self.matrices_changed = False

    def first_view(self) -> View:
        sheared = self.sheared() if has_clock(self.problem) else None
        return sheared or self.plain.condensed(self.problem)

    def sheared(self) -> View | None:
        if not self.settings.scaling:
            return None
        merged = merge(self.problem)
        shear = None if has_conflict(merged) else find_shear(merged.reduced)
        return None if shear is None else self.plain._replace(stages=(merged, shear))

    def new_route(self, view: View) -> Route:
        return Route(self.problem, self.algorithm, self.settings, view)

    def sibling(self, problem: Problem, algorithm: str) -> Pipeline:
        """One for a problem with the same kind of constraints."""
        return Pipeline(problem, algorithm, self.settings)

    def adopt(self, settings: Settings) -> bool:
        """Take new settings, unless they differ in one that the kept work depends on."""
        names = (vars(settings).keys() | vars(self.settings).keys()) - READ_AT_EACH_SOLVE
        if any(getattr(settings, name) != getattr(self.settings, name) for name in names):
            return False
        self.settings = settings
        if self.route is not None:
            self.route.adopt(settings)
        return True

    def solve(self, start: Point | None, watch: Watch, log: Log | None) -> Finding:
        run = Run(watch, log, [])
        found = self.settle(start, run)
        if may_rest_on_noise(found):
            found = self.without_noise(found, run)
        found.algorithm, found.iterations = "+".join(run.ran) or "presolve", run.iterations
        return found

    def prepare_resolves(self) -> None:
        """Do now what would make the first re-solve the slowest, unless that takes long."""
        route, entries = self.route, self.problem.P.nnz + self.problem.A.nnz
        if route is None or self.algorithm != "auto" or entries > MOST_PREPARED:
            return
        if route.follow_data(False, True):
            route.prepare(Run(Watch(), None, []))
        else:
            self.route = None

    def settle(self, start: Point | None, run: Run) -> Finding:
        found = self.decide(start, run)
        return self.require_feasible(found, run) if found.status is Status.UNBOUNDED else found

    def decide(self, start: Point | None, run: Run) -> Finding:
        changed, self.matrices_changed = self.matrices_changed, False
        first, warm = self.route, start is not None
        if first is None or not first.follow_data(changed, warm):
            first = self.route = self.new_route(self.first_view())
        found = first.solve(start, run)
        if found.gave_up and (whole := first.view.uncondensed()):
            first = self.route = self.new_route(whole)
            warm = found.near  # then the rounding of the Gram matrix is all that is left
            found = found.or_better(first.solve(found.point if warm else None, run))
        if not found.gave_up:
            return found
        found = self.refine(first, found, run)
        attempts = self.second_attempts(first, warm, found.near, run)
        while found.gave_up and (attempt := next(attempts, None)):
            found = found.or_better(self.refine(*attempt, run))
        return found

    def second_attempts(
        self, first: Route, warm: bool, near: bool, run: Run
    ) -> Iterator[tuple[Route, Finding]]:
        """Each is made only when it is asked for."""
        for view in self.other_views(warm or first.view != self.plain):
            route = self.new_route(view)
            yield route, route.solve(None, run)
        yield from first.rescue(run)
        # Postsolve can magnify errors, and a reduction can hide a certificate.
        if self.plain.eliminates and (self.algorithm == "auto" or near):
            route = self.new_route(View(eliminates=False))
            yield route, route.solve(None, run)
            yield from route.rescue(run)

    def cold_attempt(self, warm: bool, run: Run) -> Iterator[tuple[Route, Finding]]:
        """The only second attempt where other views are of no use."""
        if warm:
            route = self.new_route(self.first_view())
            yield route, route.solve(None, run)

    def other_views(self, with_plain: bool) -> Iterator[View]:
        if with_plain:
            yield self.plain
        if (sheared := self.sheared()) is not None:
            yield sheared
        if self.settings.scaling:
            yield self.plain._replace(trusts_units=True)

    def refine(self, route: Route, found: Finding, run: Run) -> Finding:
        """Solve again from a centre at the point found, for as long as that improves on it."""
        reach = REACH * max(self.settings.eps_abs, self.settings.eps_rel)
        last = route
        for _ in range(ROUNDS if found.gave_up and found.near else 0):
            error = found.error
            last, found = self.retry(route.recentred(found.solution(), reach), found, run)
            gained = found.error < 0.5 * error
            if not (found.gave_up and (gained or last.view.serves_once())):
                break
            reach = reach if gained else 0.0
        if found.gave_up and found.near:  # last, since room could swallow a real conflict
            last, found = self.retry(
                route.recentred(found.solution(), 0.0, yielding=True), found, run
            )
        if not found.gave_up and found.point is not None:
            once = last.view.serves_once()
            self.route = self.new_route(route.recentred(found.solution(), 0.0)) if once else last
        return found

    def retry(self, view: View, found: Finding, run: Run) -> tuple[Route, Finding]:
        route = self.new_route(view)
        run.ran.append("recentring")
        return route, found.or_better(route.solve(None, run))

    def require_feasible(self, found: Finding, run: Run) -> Finding:
        """A ray proves that a problem is unbounded only if it also has a feasible point."""
        second = self.sibling(without_objective(self.problem), "auto").decide(None, run)
        if second.status in SOLVED:
            return found
        if second.point is not None:
            evaluate(self.problem, second.point)
            if second.status is Status.INACCURATE:
                second.status = Status.STALLED
        return second

    def without_noise(self, found: Finding, run: Run) -> Finding:
        """A proof with zeros for the noise, or a solution both with and without it, if any."""
        clean = without_dust(self.problem, found.point if found.status in SOLVED else None)
        if clean is None or self.solves(found, clean):
            return found
        run.ran.append("without noise")
        second = self.sibling(clean, self.algorithm).settle(None, run)
        if second.point is None:
            return second
        evaluate(self.problem, second.point)
        return second if self.solves(second, self.problem) else found

    def solves(self, found: Finding, problem: Problem) -> bool:
        eps = self.settings.eps_abs, self.settings.eps_rel
        return found.status in SOLVED and is_solution(problem, found.solution(), *eps)


def may_rest_on_noise(found: Finding) -> bool:
    if found.status in SOLVED:
        return found.solution().primal_size > LARGE
    return found.gave_up or found.status is Status.UNBOUNDED
