"""Which columns the preconditioner keeps: rule (2.6), with the dynamic constant of section 4.2.2.

The aim is to spend as much on a preconditioner as on the iterations that use it. A fixed change
of the constant may move no column or all of them, so it is set from the number of columns wanted.
"""

from math import inf, log
from typing import Any

import numpy as np

from cvxpy_qpal.linalg.krylov.memory import allowance
from cvxpy_qpal.linalg.krylov.methods import spend
from cvxpy_qpal.linalg.krylov.sparsified import Sparsified
from cvxpy_qpal.linalg.krylov.spectrum import update_low_rank

FEW_ITERATIONS = 20  # in all solves with one preconditioner
LEAST_PATIENCE = 100  # iterations of one solve
FREE_PRODUCTS = 300.0  # a factor that costs this many products with the KKT matrix is always fine
ANALYSIS_PRODUCTS = 100.0  # about the cost of an analysis
OVERSPEND = 2.0  # a factor may cost this many times the last iterations
STEP = 1.15  # the careful change in the number of columns


class Dropping:
    """Keeps column j if its weight G[j] is at least `constant` * min(mu, 1).

    `slowness` is how many iterations of the method in use match one of conjugate gradients.
    """

    def __init__(self, preconditioner: Any, settings: Any, slowness: int) -> None:
        self.preconditioner, self.matrix = preconditioner, preconditioner.matrix
        self.settings, self.slowness = settings, slowness
        self.allowance = allowance(settings.memory_limit)
        self.least_analysis = ANALYSIS_PRODUCTS * self.matrix.product_cost
        self.restart()

    def restart(self) -> None:
        """Go back to keeping nothing, so that the next preconditioner is Jacobi's."""
        self.current = Sparsified(self.matrix, np.empty(0, int), False, 0.0, None)
        self.constant = inf
        self.growth = 1.0
        self.coupled = False
        self.budget = 0.0
        self.krylov_work = 0.0
        self.iterations = 0
        self.refused_count, self.refused_excess = inf, 0.0
        self.refused_cost = self.refused_bytes = 0.0
        self.starting = True

    def prepare(self, mu: float, watch: Any) -> int:
        """Choose the columns and factor; return how many pivots had to be repaired."""
        if self.starting:
            return self.current.factor(self.preconditioner, 1.0, watch)
        self.choose(np.asarray(self.preconditioner.weight), min(max(mu, 1e-30), 1.0), watch)
        repaired = self.current.factor(
            self.preconditioner, self.settings.krylov_compensation, watch
        )
        rank = self.settings.krylov_rank
        incomplete = self.current.kept.size < self.matrix.n and not self.current.coupled
        if rank and incomplete and self.iterations > 10 * rank and not spend(watch, 0):
            update_low_rank(self.preconditioner, rank, watch)
        return repaired

    def choose(self, weight: np.ndarray, scale: float, watch: Any) -> None:
        n, held = self.matrix.n, self.current.kept.size
        if held == n and self.growth >= 1 and self.coupled == self.current.coupled:
            return
        order = np.argsort(-weight, kind="stable")
        spend(watch, 30.0 * n)
        count = self.wanted(int(np.count_nonzero(weight >= self.constant * scale)))
        while not self.covers(order[:count]):
            trial = Sparsified(
                self.matrix, order[:count], self.coupled and count > 0, self.budget, watch
            )
            if self.excess(trial.cost, trial.bytes) <= 1 or spend(watch, 0):
                self.current = trial if not spend(watch, 0) else self.current
                break
            self.refused_cost, self.refused_bytes = trial.cost, trial.bytes
            if self.coupled and not self.current.coupled:
                self.coupled = False
                continue
            self.refused_count = count
            count = self.affordable() if count > 1.05 * held + 1 else int(count / STEP)
        self.constant = weight[order[count - 1]] / scale if count else inf

    def wanted(self, by_rule: int) -> int:
        """The number of columns to try, given how many the last constant would keep."""
        n, held = self.matrix.n, self.current.kept.size
        if self.growth < 1:
            return int(self.growth * min(by_rule, held))
        count = max(by_rule, held)
        if self.growth > STEP:
            count = max(int(self.growth * count) + 1, self.matrix.m)
            count = n if count > 0.6 * n else count
        elif self.growth > 1:
            count = max(count, int(self.growth * held) + 1)
        if self.excess(self.refused_cost, self.refused_bytes) > 1 and self.refused_count < inf:
            count = min(count, self.affordable())
        return min(count, n)

    def affordable(self) -> int:
        """A count short of the one refused, if cost grows exponentially on the way to it."""
        held = self.current.kept.size
        low = log(max(self.excess(self.current.cost, self.current.bytes), 1e-2))
        high = log(self.excess(self.refused_cost, self.refused_bytes))
        share = min(max(-low / (high - low), 0.0), 0.7) if high > low else 0.0
        return int(held + share * (self.refused_count - held))

    def excess(self, cost: float, size: float) -> float:
        return max(cost / self.budget, size / self.allowance)

    def covers(self, columns: np.ndarray) -> bool:
        """Whether the analysis at hand will do for these columns."""
        if self.growth < 1 or self.coupled != self.current.coupled:
            return False
        return bool(np.isin(columns, self.current.kept, kind="table").all())

    def steer(self, iterations: int, work: float, rejected: bool) -> bool:
        """Plan the next preconditioner from the last one's solves; say if it may be better."""
        current, n = self.current, self.matrix.n
        self.starting = False
        self.iterations = iterations
        self.krylov_work = work + (self.krylov_work if rejected else 0.0)
        self.rejected = rejected
        free = FREE_PRODUCTS * self.matrix.product_cost + 1e6
        self.budget = max(OVERSPEND * self.krylov_work, 1.5 * current.cost, free)
        self.refused_count *= 1.02  # other columns lead now, so an old refusal counts for less
        complete = current.kept.size == n
        setup = current.cost + (
            0.0 if complete else max(current.analysis_cost, self.least_analysis)
        )
        self.growth = 1.0
        if rejected or (iterations > FEW_ITERATIONS * self.slowness and work > setup):
            self.growth = 2.0 if current.cost < 0.1 * self.budget else STEP
            if complete and not self.matrix.separable:
                worth = self.excess(self.refused_cost, self.refused_bytes) <= 1
                self.coupled = self.coupled or worth
        elif current.cost > max(4.0 * work, 3.0 * free):
            self.growth = 1.0 / STEP
        can_couple = not self.matrix.separable and not current.coupled
        return (not complete or can_couple) and self.refused_bytes <= self.allowance

    def patience(self, iteration_cost: float) -> float:
        """How many iterations a solve may take before a better preconditioner is the cheaper way."""
        least = LEAST_PATIENCE * self.slowness
        if self.starting:
            return least
        if self.refused_bytes > self.allowance:
            return inf
        better = max(self.refused_cost, 2.0 * self.current.cost) / iteration_cost
        return max(
            least,
            min(better, 20.0 * self.iterations + least),
            2.0 * self.iterations * self.rejected,
        )
