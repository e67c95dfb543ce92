"""The interface of every LDL' back end."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, scratch
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY


class Factor:
    """K = L D L' up to a permutation, for a quasi-definite K of a pattern analysed before.

    All vectors are in the caller's order. `factor_cost` and `solve_cost` predict the time of one
    call, in the operations that `Watch` counts.
    """

    name: str
    factor_cost: float
    solve_cost: float
    has_masked: bool

    def factor(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        """Factor anew, and return how many pivots had to be replaced.

        `values` are the off-diagonal entries, in the order of the analysed pattern. `floor[k]` has
        the sign that pivot k must have and the least size that it has in exact arithmetic. A pivot
        that rounding has spoilt is replaced by a safe one of that sign. The factor is unusable if
        the watch halts meanwhile.
        """
        with cython.gil:
            raise NotImplementedError

    def factor_part(self, lower: Csc, d: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        """`factor`, with zeros for the entries of each unknown whose d is infinite."""
        self.mask(lower, d)
        return self.factor(self.kept, diagonal, floor, watch)

    def mask(self, lower: Csc, d: Vec) -> int:
        if not self.has_masked:
            with cython.gil:
                self.kept, self.has_masked = scratch(lower.nnz), True
        for j in range(lower.ncols):
            live = 1.0 if d[j] < INFINITY else 0.0
            for p in range(lower.start[j], lower.start[j + 1]):
                self.kept[p] = lower.value[p] * (live if d[lower.row[p]] < INFINITY else 0.0)
        return 0

    def forget(self) -> None:
        """Take note of new off-diagonal values. A factor with a border reads them only then."""

    def solve_into(self, b: Vec, x: Vec) -> int:
        """Write the solution of K x = b to x."""
        copy(b, x)
        return self.solve(x)

    def solve(self, b: Vec) -> int:
        """Overwrite b with the solution of K x = b."""
        with cython.gil:
            raise NotImplementedError
