"""Runs the search in stretches: it checks the limits, reports, and restarts with a better bound."""

from __future__ import annotations

from math import inf

import numpy as np

from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.integer.engines import Kept
from cvxpy_qpal.integer.form import RelaxedForm, relaxed_form, without_switches
from cvxpy_qpal.integer.greedy import thinned_point
from cvxpy_qpal.integer.perspective import best_diagonal, coupled_work, separable_diagonal
from cvxpy_qpal.integer.progress import Progress
from cvxpy_qpal.integer.referee import Referee, bound_of
from cvxpy_qpal.integer.relaxation import Relaxation
from cvxpy_qpal.integer.search import Search, Stop
from cvxpy_qpal.integer.strengthening import cut_form, cut_work
from cvxpy_qpal.integer.switches import find_switches
from cvxpy_qpal.integer.tightening import tree_domain
from cvxpy_qpal.linalg.blas_threads import on_one_thread
from cvxpy_qpal.linalg.krylov.memory import allowance
from cvxpy_qpal.result import Status

STRETCH = 2e7  # operations between two reports
MANY = 300  # switches, from which a first dive takes far longer than a guess by the engines
CALL = 1e6  # operations that a call of the engines costs beyond those that it counts
DEPTH = 10_000  # and 100 for each integer: a tree this deep follows unbounded integers for ever


class Supervisor:
    """The `root` is a first relaxation, by the engines. It gives the dual method its origin.

    `nodes` and `proven` are the count and the bound from before the present tree.
    """

    form: RelaxedForm
    diagonal: np.ndarray

    def __init__(self, referee: Referee, log: Log | None) -> None:
        self.referee, self.model, self.engines = referee, referee.model, referee.engines
        self.settings, self.watch = self.engines.settings, self.engines.watch
        self.memory = allowance(self.settings.memory_limit)
        self.progress = Progress(log, referee)
        self.switches = find_switches(self.model)
        relaxed = without_switches(self.model, self.switches)
        self.kept, began = Kept(relaxed.problem()), self.watch.work
        self.root = self.engines.solve(self.kept)
        self.root_work = self.watch.work - began
        self.nodes, self.proven = 0, bound_of(self.root) + relaxed.constant

    def run(self) -> Finding:
        self.progress.begin(self.switches.indicators.size)
        if self.proven >= self.referee.cutoff or self.watch.halt:
            return self.ending(None)
        near = self.root.status in (Status.OPTIMAL, Status.INACCURATE)
        form = self.form = relaxed_form(
            self.model, self.switches, self.root.point if near else None
        )
        self.referee.gaps.noise = form.noise
        self.diagonal = separable_diagonal(form.scaled.P, form.indicators.columns)
        if self.root.status is Status.OPTIMAL and self.switches.indicators.size > MANY:
            guess = thinned_point(self.kept, self.switches, form.indicators, self.engines)
            self.referee.try_point(guess)
        return self.ending(self.search())

    def search(self) -> Status | None:
        """Return the limit that ends it, if any.

        Each way to a better bound is tried only once the search has cost as much as that will.
        """
        search, limit, now = self.new_search(), None, self.watch.work
        ways = [
            (now + self.perspective_work(), self.add_perspective),
            (now + cut_work(self.form), self.add_cuts),
        ]
        ways.sort(key=lambda way: way[0])
        while not search.run(self.next_stop(search, ways[0][0] if ways else inf)):
            if limit := self.limit(search):
                break
            self.progress.report(
                self.nodes + search.nodes, search.open_nodes(), max(search.bound(), self.proven)
            )
            if ways and self.watch.work >= ways[0][0] and ways.pop(0)[1](search):
                self.retire(search)
                search = self.new_search()
        self.retire(search)
        return limit

    def perspective_work(self) -> float:
        return coupled_work(self.form.scaled.P, self.form.indicators.columns)

    def add_perspective(self, search: Search) -> bool:
        use = np.array(search.relaxation.use)
        P, switched = self.form.scaled.P, self.form.indicators.columns
        diagonal = on_one_thread(lambda: best_diagonal(P, switched, use))
        if diagonal is not None:
            self.diagonal = diagonal
            self.progress.say("restart, with the perspective of a diagonal of P")
        return diagonal is not None

    def add_cuts(self, search: Search) -> bool:
        form = (
            cut_form(self.form, self.relax, self.referee.cutoff)
            if search.relaxation.usable
            else None
        )
        if form is not None:
            self.progress.say(f"restart, with {form.scaled.l.size - self.form.scaled.l.size} cuts")
            self.form = form
        return form is not None

    def relax(self, form: RelaxedForm) -> Relaxation:
        """It must be cheaper than the engines, unless a perspective makes it tighter."""
        tighter = self.diagonal.any() or self.perspective_work() < inf
        budget = inf if tighter else self.root_work + CALL
        relaxation = Relaxation(form, self.diagonal, tree_domain(self.model), self.watch, budget)
        if self.root.point is not None and self.model.cones is not None:
            relaxation.touch_cones(np.asarray(self.root.point.w)[-self.model.cones.rows :])
        return relaxation

    def new_search(self) -> Search:
        integers = self.referee.integers.astype(np.intc)
        return Search(self.relax(self.form), integers, self.referee, self.proven)

    def next_stop(self, search: Search, restart: float) -> Stop:
        """When someone watches, the first stretches are short."""
        nodes, steps = (
            inf if n is None else n for n in (self.settings.max_nodes, self.settings.max_iter)
        )
        nodes = min(nodes - self.nodes, 2 * search.nodes + 1 if self.progress.is_on else inf)
        work = min(self.watch.work + STRETCH, restart)
        return Stop(work, nodes, steps - self.engines.iterations, self.memory)

    def limit(self, search: Search) -> Status | None:
        stop = self.next_stop(search, inf)
        if self.watch.halt:
            return Status.TIME_LIMIT
        if search.nodes >= stop.nodes or search.deepest > DEPTH + 100 * self.referee.integers.size:
            return Status.NODE_LIMIT
        if search.relaxation.method.steps >= stop.steps:
            return Status.ITERATION_LIMIT
        return Status.MEMORY_LIMIT if search.tree.bytes() > stop.memory else None

    def retire(self, search: Search) -> None:
        self.nodes += search.nodes
        self.proven = max(search.bound(), self.proven)
        self.engines.iterations += search.relaxation.method.steps

    def ending(self, limit: Status | None) -> Finding:
        """Without a limit, a gap is left only by a node that nothing could solve."""
        referee = self.referee
        self.progress.report(self.nodes, None, self.proven)
        if self.proven >= referee.cutoff:
            status = Status.INFEASIBLE if referee.incumbent is None else Status.OPTIMAL
        elif self.watch.halt:
            status = Status.TIME_LIMIT
        else:
            status = limit or (Status.STALLED if referee.incumbent is None else Status.INACCURATE)
        bound = min(referee.gaps.outward(self.proven), referee.objective)
        return Finding(status, referee.incumbent, bound=bound, nodes=self.nodes)
