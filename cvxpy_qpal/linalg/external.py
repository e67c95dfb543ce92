"""The adapter for the qdldl package, an LDL' factorisation that shares no code with ours."""

import numpy as np
import qdldl
import scipy.sparse as sp
from numpy.typing import ArrayLike

# qdldl cannot replace a pivot, so the matrix is factored again with these shares of its largest
# entry in each row added to the diagonal, until all pivots have their signs.
SHIFTS = (1e-14, 1e-11, 1e-8, 1e-5, 1e-2)


class Qdldl:
    """Factors matrices whose strict lower triangle has the pattern of `lower`."""

    def __init__(self, lower: sp.csc_array) -> None:
        self.size, self.nnz = lower.shape[0], lower.nnz
        self.lower = lower
        lower.data = np.arange(1.0, self.nnz + 1)
        diagonal = sp.diags_array(np.arange(1.0, self.size + 1) + self.nnz, shape=lower.shape)
        self.upper = sp.csc_matrix(lower.T + diagonal)
        self.upper.sort_indices()
        self.origin = self.upper.data.astype(np.intp) - 1
        self.solver: qdldl.Solver | None = None

    def factor(self, values: ArrayLike, diagonal: ArrayLike, floor: ArrayLike) -> int:
        """Factor, and return how many pivots were spoilt before any shift."""
        if self.size == 0:
            return 0
        values = self.lower.data = np.array(values)[: self.nnz]
        diagonal, floor = np.asarray(diagonal)[: self.size], np.asarray(floor)[: self.size]
        spoilt = self.attempt(values, diagonal, floor)
        if spoilt:
            sizes = abs(self.lower + self.lower.T).max(axis=0).toarray().ravel()
            sizes = np.copysign(np.maximum(sizes, abs(diagonal)), floor)
            for shift in SHIFTS:
                if not self.attempt(values, diagonal + floor + shift * sizes, floor):
                    break
        return spoilt

    def attempt(self, values: np.ndarray, diagonal: np.ndarray, floor: np.ndarray) -> int:
        self.upper.data = np.concatenate([values, diagonal])[self.origin]
        try:
            if self.solver is None:
                self.solver = qdldl.Solver(self.upper, upper=True)
            else:
                self.solver.update(self.upper, upper=True)
        except (RuntimeError, ValueError):  # a zero pivot
            self.solver = None
            return 1
        _, pivots, order = self.solver.factors()
        sound = pivots * np.copysign(2.0, floor[order]) > abs(floor[order])
        return int(self.size - np.count_nonzero(sound))

    def solve(self, b: ArrayLike) -> None:
        """Overwrite b with the solution, or with NaN if there is no factor."""
        x = np.asarray(b)[: self.size]
        x[:] = np.nan if self.solver is None else self.solver.solve(x)
