"""The table of a search: nodes, incumbent, bound and gap."""

from __future__ import annotations

from math import inf

from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.integer.referee import Referee
from cvxpy_qpal.result import Iteration

NAME = "branch and bound"
HEADER = "     nodes      open       incumbent           bound        gap   seconds"
ROW = "{:10} {:>9} {:>15} {:15.8g} {:>10} {:9.3g}"
SECONDS = 2.0  # between rows, unless the incumbent is new or the nodes have doubled


class Progress:
    """Each row is also one of the log's history, with the absolute gap."""

    def __init__(self, log: Log | None, referee: Referee) -> None:
        self.log, self.referee, self.is_on = log, referee, log is not None
        self.nodes, self.objective, self.seconds = 0, inf, 0.0

    def say(self, text: str) -> None:
        if self.log is not None:
            self.log.say(text)

    def begin(self, switches: int) -> None:
        count = self.referee.integers.size
        self.say(f"{NAME}: {count} integers, of which {switches} only switch a variable\n{HEADER}")

    def report(self, nodes: int, waiting: int | None, bound: float) -> None:
        """`waiting` is the number of open nodes, or None for the last row."""
        engines, objective = self.referee.engines, self.referee.objective
        seconds = engines.watch.seconds()
        due = nodes >= 2 * self.nodes or objective < self.objective or waiting is None
        if self.log is None or not (due or seconds > self.seconds + SECONDS):
            return
        self.nodes, self.objective, self.seconds = nodes, objective, seconds
        bound = min(self.referee.gaps.outward(bound), objective)
        best, gap = objective + self.log.offset, objective - bound
        counts = engines.watch.factorizations, engines.watch.krylov_iterations
        self.log.rows.append(Iteration(nodes, NAME, objective, 0.0, 0.0, gap, *counts, seconds))
        shown = f"{best:.8g}", f"{gap / max(abs(best), 1e-300) if gap else 0.0:.2e}"
        shown = shown if objective < inf else ("none", "")
        self.say(
            ROW.format(nodes, waiting or "", shown[0], bound + self.log.offset, shown[1], seconds)
        )
