"""Which columns the preconditioner keeps: rule (2.6), with the dynamic constant of section 4.2.2.

The aim is to spend as much on a preconditioner as on the iterations that use it. A fixed change
of the constant may move no column or all of them, so it is set from the number of columns wanted.
"""

from math import inf, log
from typing import NamedTuple

import numpy as np

from cvxpy_qpal.linalg.krylov.memory import allowance
from cvxpy_qpal.linalg.krylov.preconditioner import Preconditioner
from cvxpy_qpal.linalg.krylov.sparsified import Sparsified
from cvxpy_qpal.linalg.krylov.spectrum import update_low_rank
from cvxpy_qpal.linalg.watch import Watch, spend
from cvxpy_qpal.settings import Settings

# Counts of conjugate gradient iterations, in all solves with one preconditioner.
FEW_ITERATIONS = 20
MANY_ITERATIONS = 2000
LEAST_PATIENCE = 100  # the same, in one solve
# Costs, in products with the KKT matrix.
ANALYSIS_PRODUCTS = 100.0
FREE_PRODUCTS = 300.0  # a factorisation this cheap is always within budget

OVERSPEND = 2.0  # a factorisation may cost this many times the last iterations
STEP, LEAP = 1.15, 2.0  # the careful and the bold change in the number of columns


class Refusal(NamedTuple):
    """The last choice of columns that was analysed and found too dear."""

    columns: float = inf
    cost: float = 0.0
    bytes: float = 0.0
    analysis_cost: float = 0.0


class Dropping:
    """Keeps column j if its weight G[j] is at least `constant` * min(mu, 1).

    `slowness` is how many iterations of the method in use match one of conjugate gradients.
    `steer` plans the next preconditioner: its `budget`, the `growth` of its number of columns, and
    whether it is `coupled` by the entries of P.
    """

    def __init__(self, preconditioner: Preconditioner, settings: Settings, slowness: int) -> None:
        self.preconditioner, self.matrix = preconditioner, preconditioner.matrix
        self.settings, self.slowness = settings, slowness
        self.allowance = allowance(settings.memory_limit)
        self.restart()

    def restart(self) -> None:
        """Go back to keeping nothing: until `steer` is called, the preconditioner is Jacobi's."""
        self.current = Sparsified(self.matrix, np.empty(0, int), False, 0.0, Watch())
        self.refused = Refusal()
        self.constant, self.growth = inf, 1.0
        self.budget = self.krylov_work = 0.0
        self.iterations = 0
        self.coupled = self.rejected = False

    def steer(self, iterations: int, work: float, rejected: bool) -> bool:
        """Learn from the solves with the last preconditioner; say if a better one may exist."""
        current, refused = self.current, self.refused
        self.iterations, self.rejected = iterations, rejected
        self.krylov_work = work + (self.krylov_work if rejected else 0.0)
        free = FREE_PRODUCTS * self.matrix.product_cost + 1e6
        self.budget = max(OVERSPEND * self.krylov_work, 1.5 * current.cost, free)
        # Other columns lead now, so an old refusal counts for less.
        self.refused = refused._replace(columns=1.02 * refused.columns)
        complete = current.kept.size == self.matrix.n
        self.growth = 1.0
        if rejected or (iterations > FEW_ITERATIONS * self.slowness and work > self.setup_cost()):
            self.growth = LEAP if current.cost < 0.1 * self.budget else STEP
            if complete and not self.matrix.separable and self.excess(refused) <= 1:
                self.coupled = True
        elif current.cost > max(4.0 * work, 3.0 * free):
            self.growth = 1.0 / STEP
        exact = complete and (self.matrix.separable or current.coupled)
        return not exact and refused.bytes <= self.allowance

    def setup_cost(self) -> float:
        """About what the next preconditioner will take if it is like the present one."""
        if self.current.kept.size == self.matrix.n:
            return self.current.cost
        usual = ANALYSIS_PRODUCTS * self.matrix.product_cost
        analysis = max(usual, self.current.analysis_cost, 4.0 * self.refused.analysis_cost)
        return self.current.cost + analysis

    def patience(self, iteration_cost: float) -> float:
        """The iterations of one solve after which a better preconditioner is the cheaper way."""
        if self.refused.bytes > self.allowance:
            return inf
        least = LEAST_PATIENCE * self.slowness
        break_even = max(self.refused.cost, 2.0 * self.current.cost) / iteration_cost
        retry = 2.0 * self.iterations if self.rejected else 0.0
        return max(least, retry, min(break_even, least + 20.0 * self.iterations))

    def prepare(self, mu: float, watch: Watch) -> int:
        """Choose the columns and factor; return how many pivots had to be repaired."""
        if self.budget:
            self.choose(min(max(mu, 1e-30), 1.0), watch)
        held, rank = self.current.kept.size, self.settings.krylov_rank
        compensation = self.settings.krylov_compensation if held else 1.0
        repaired = self.current.factor(self.preconditioner, compensation, watch)
        # Finding an eigenvector takes about four iterations' work.
        worthwhile = 0 < held < self.matrix.n and self.iterations > 10 * rank > 0
        if worthwhile and not self.current.coupled and not spend(watch, 0):
            update_low_rank(self.preconditioner, rank, watch)
        return repaired

    def choose(self, scale: float, watch: Watch) -> None:
        """Analyse ever fewer of the heaviest columns until their factor is within the limits."""
        n, held = self.matrix.n, self.current.kept.size
        settled = self.growth == 1 if held == 0 else held == n and self.growth >= 1
        if settled and self.coupled == self.current.coupled:
            return
        weight = np.asarray(self.preconditioner.weight)
        order = np.argsort(-weight, kind="stable")
        count = self.first_count(int(np.count_nonzero(weight >= self.constant * scale)))
        while not self.covers(order[:count]):
            self.coupled = self.coupled and count > 0
            trial = Sparsified(self.matrix, order[:count], self.coupled, self.budget, watch)
            if spend(watch, 30.0 * n):
                return
            if self.excess(trial) <= 1:
                self.current = trial
                break
            self.refused = Refusal(count, trial.cost, trial.bytes, trial.analysis_cost)
            if self.coupled and not self.current.coupled:
                self.coupled = False
                self.refused = self.refused._replace(columns=inf)
            else:
                count = self.next_count(count)
        self.constant = weight[order[count - 1]] / scale if count else inf

    def first_count(self, by_rule: int) -> int:
        """The number of columns to try, given how many the last constant would keep."""
        n, held = self.matrix.n, self.current.kept.size
        if self.growth < 1:
            return int(self.growth * min(by_rule, held))
        count = max(by_rule, held)
        if self.growth == LEAP:
            count = max(int(LEAP * count) + 1, self.matrix.m)
            count = n if count > 0.6 * n else count
        elif self.growth == STEP:
            count = max(count, int(STEP * held) + 1)
        if self.refused.columns < inf and self.excess(self.refused) > 1:
            count = min(count, self.basis_size() if self.basis_or_nothing() else self.affordable())
        return min(count, n)

    def next_count(self, refused: int) -> int:
        if self.basis_or_nothing():
            basis = self.basis_size()
            return basis if STEP * basis < refused else 0
        if refused > 1.05 * self.current.kept.size + 1:
            return self.affordable()
        return int(refused / STEP)

    def basis_or_nothing(self) -> bool:
        """Fewer columns than a basis seldom beat Jacobi's preconditioner until that is slow."""
        return not self.current.kept.size and self.iterations < MANY_ITERATIONS * self.slowness

    def basis_size(self) -> int:
        """How many of the m heaviest are columns of A, when each row's slack counts as one too."""
        n, m = self.matrix.n, self.matrix.m
        weights = np.concatenate([self.preconditioner.weight, self.preconditioner.diagonal[n:]])
        return int(np.count_nonzero(np.argsort(-weights, kind="stable")[:m] < n))

    def affordable(self) -> int:
        """A count short of the one refused, if cost grows exponentially on the way to it."""
        held = self.current.kept.size
        low, high = log(max(self.excess(self.current), 1e-2)), log(self.excess(self.refused))
        share = min(max(-low / (high - low), 0.0), 0.7) if high > low else 0.0
        return int(held + share * (self.refused.columns - held))

    def excess(self, factor: Sparsified | Refusal) -> float:
        """Above 1 for a factor that takes too long or too much memory."""
        return max(factor.cost / self.budget, factor.bytes / self.allowance)

    def covers(self, columns: np.ndarray) -> bool:
        """Whether the analysis at hand will do for these columns."""
        if self.growth < 1 or self.coupled != self.current.coupled:
            return False
        return bool(np.isin(columns, self.current.kept).all())
