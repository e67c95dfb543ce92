"""The KKT matrix of some columns of A: its pattern, its analysis and its factors."""

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.linalg.backends import make_factor, refactor
from cvxpy_qpal.linalg.csc import Csc, from_scipy
from cvxpy_qpal.linalg.factor import Factor
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.krylov.preconditioner import Preconditioner
from cvxpy_qpal.linalg.symbolic import analyse, analyse_quickly
from cvxpy_qpal.linalg.watch import Watch, spend

# The kept columns add this share of their diagonal. It outweighs the rounding errors of the
# factorisation in any order, which could otherwise make the preconditioner indefinite.
ROUNDING = 1e-14
DISSECTION_PAYS = 2e4  # from this cost of a factorisation, for each node and edge


class Block:
    """The part of the KKT matrix on some unknowns, with only the `allowed` entries."""

    def __init__(self, lower: Csc, unknowns: np.ndarray, allowed: np.ndarray, watch: Watch) -> None:
        place = np.full(lower.ncols, -1, np.intc)
        place[unknowns] = np.arange(unknowns.size)
        rows, columns = place[np.asarray(lower.row)], np.repeat(place, np.diff(lower.start))
        self.lower, self.unknowns = lower, unknowns
        self.source = np.flatnonzero(allowed & (rows >= 0) & (columns >= 0))
        entries = np.ones(self.source.size), (rows[self.source], columns[self.source])
        pattern = from_scipy(sp.coo_array(entries, shape=(unknowns.size, unknowns.size)))
        self.symbolic = analyse_quickly(pattern, watch)
        spend(watch, 40.0 * (pattern.nnz + pattern.ncols) + 10.0 * lower.nnz)
        self.ldl: Factor | None = None

    def dissect(self, budget: float, watch: Watch) -> None:
        """Try nested dissection too, if it may repay its cost and bring the factor in budget."""
        pattern = self.symbolic.pattern
        if DISSECTION_PAYS * (pattern.nnz + pattern.ncols) < self.symbolic.factor_cost < 3 * budget:
            self.symbolic = analyse(pattern, watch)

    def factor(self, pivots: np.ndarray, floor: np.ndarray, watch: Watch) -> int:
        """An infinite pivot cuts its unknown off from the others."""
        if self.ldl is None:
            self.ldl = make_factor(self.symbolic, "auto")
        values = np.asarray(self.lower.value)[self.source]
        pivots, floor = pivots[self.unknowns], floor[self.unknowns]
        cut = np.isinf(pivots)
        if cut.any():
            pattern = self.symbolic.pattern
            values[cut[np.asarray(pattern.row)] | np.repeat(cut, np.diff(pattern.start))] = 0.0
            pivots[cut] = floor[cut] = np.sign(pivots[cut])
        return refactor(self.ldl, values, pivots, floor, watch)


class Sparsified:
    """The analysis for the `kept` columns. If `coupled`, P keeps its entries among them.

    `cost` and `bytes` predict the factorisation, and `analysis_cost` is what this object took.
    """

    def __init__(
        self, matrix: KktMatrix, kept: np.ndarray, coupled: bool, budget: float, watch: Watch
    ) -> None:
        self.matrix, self.coupled = matrix, coupled
        self.kept = np.sort(kept).astype(np.intc)
        self.blocks: list[Block] = []
        before = watch.work
        if kept.size:
            allowed = (np.asarray(matrix.lower.row) >= matrix.n) | coupled
            unknowns = np.concatenate([self.kept, matrix.n + np.arange(matrix.m)])
            for part in [unknowns, self.kept][: 1 + coupled]:
                self.blocks.append(Block(matrix.lower, part, allowed, watch))
                self.blocks[-1].dissect(budget, watch)
        self.analysis_cost = watch.work - before
        self.cost = sum(block.symbolic.factor_cost for block in self.blocks)
        self.bytes = sum(block.symbolic.bytes for block in self.blocks)

    def factor(self, preconditioner: Preconditioner, compensation: float, watch: Watch) -> int:
        """Factor for the preconditioner's present diagonal, and hand it the result.

        The share `compensation` of what the dropped columns give to the diagonal of A G A' stays.
        """
        n, diagonal = self.matrix.n, np.asarray(preconditioner.diagonal)
        rows = np.asarray(preconditioner.row_diagonal)
        share = np.full(n, compensation)
        share[self.kept] = ROUNDING
        rows[:] = diagonal[n:] + normal_diagonal(self.matrix.A, share * preconditioner.weight)
        floor = np.concatenate([diagonal[:n], -rows])
        pivots = floor.copy()
        pivots[:n] += self.matrix.hessian_diagonal
        # Letting go of the old factors first keeps only one set in memory.
        preconditioner.install(self.kept, None, None)
        repaired = sum(block.factor(pivots, floor, watch) for block in self.blocks)
        schur, hessian = ([block.ldl for block in self.blocks] + [None, None])[:2]
        preconditioner.install(self.kept, schur, hessian)
        spend(watch, 3.0 * self.matrix.product_cost)
        return repaired


def normal_diagonal(A: Csc, weight: np.ndarray) -> np.ndarray:
    """The diagonal of A diag(weight) A'."""
    terms = np.repeat(weight, np.diff(A.start)) * np.square(A.value)
    return np.bincount(np.asarray(A.row), terms, A.nrows)
