"""The interface of every LDL' back end."""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.cvxpy_qpal.linalg.watch import Watch


class Factor:
    """K = L D L' up to a permutation, for a quasi-definite K of a pattern analysed before.

    All vectors are in the caller's order. `factor_cost` and `solve_cost` predict the time of one
    call, in the operations that `Watch` counts.
    """

    name: str
    factor_cost: float
    solve_cost: float

    def factor(self, values: Vec, diagonal: Vec, floor: Vec, watch: Watch) -> int:
        """Factor anew, and return how many pivots had to be replaced.

        `values` are the off-diagonal entries, in the order of the analysed pattern. `floor[k]` has
        the sign that pivot k must have and the least size that it has in exact arithmetic. A pivot
        that rounding has spoilt is replaced by a safe one of that sign. The factor is unusable if
        the watch halts meanwhile.
        """
        with cython.gil:
            raise NotImplementedError

    def solve(self, b: Vec) -> int:
        """Overwrite b with the solution of K x = b."""
        with cython.gil:
            raise NotImplementedError
