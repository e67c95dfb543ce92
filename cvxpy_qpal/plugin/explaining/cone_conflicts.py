"""`sparse_certificates` for a problem with cones. A cone counts as one row."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.cones.product import new_cones
from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.plugin.arrays import Arrays, ConeArrays
from cvxpy_qpal.plugin.explaining.sparse import (
    farkas,
    hopeless_row,
    row_sizes,
    uneven,
    verified_part,
)
from cvxpy_qpal.solver import Solver


class Lines:
    """The constraints as b - Mx: the rows, one line each, and then the cones, one line each."""

    def __init__(self, arrays: Arrays, conic: ConeArrays) -> None:
        self.arrays, self.cones, self.m = arrays, conic.cones, arrays.u.size
        self.M = sp.vstack([arrays.matrices()[1], conic.matrix()], format="csr")
        self.b = np.concatenate([arrays.u, conic.h])
        sizes = np.concatenate([np.ones(self.m, int), self.cones.sizes])
        self.line = np.repeat(np.arange(sizes.size), sizes)  # of each row
        self.first = np.cumsum(sizes) - sizes

    def largest(self, values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(np.abs(values), self.first)

    def proof(self, lines: np.ndarray) -> np.ndarray | None:
        """A verified certificate on these lines, as y and then y_cones."""
        rows = np.flatnonzero(np.isin(self.line, lines))
        plain, curved = rows[rows < self.m], rows[rows >= self.m]
        cones = RawCones(*(part[lines[lines >= self.m] - self.m] for part in self.cones))
        data = np.zeros(self.M.shape[1]), self.M[plain], self.arrays.l[plain], self.b[plain]
        conic = cones if curved.size else None
        y = farkas(Solver(None, *data, G=self.M[curved], h=self.b[curved], cones=conic))
        return None if y is None else np.bincount(rows, y, self.b.size)

    def cheapest(self, cost: np.ndarray) -> np.ndarray:
        """How much the cheapest certificate takes of each line.

        Its weights are the multipliers of the least t with which all hold if each is eased by t
        times its cost.
        """
        finite = np.isfinite(self.b)
        price = (uneven(self.largest(cost)) * self.largest(row_sizes(self.M)))[self.line]
        inward = np.concatenate([np.ones(self.m), new_cones(*self.cones).unit])
        eased = sp.hstack([self.M, -(price * inward)[:, None]], format="csr")
        equal = np.flatnonzero(self.arrays.l == self.arrays.u)
        mirrored = sp.hstack([-self.M[equal], -price[equal, None]])
        A, u = sp.vstack([eased[: self.m], mirrored]), np.r_[self.arrays.u, -self.b[equal]]
        t, G, h = np.eye(1, A.shape[1], A.shape[1] - 1)[0], eased[self.m :], self.b[self.m :]
        result = Solver(None, t, A, None, u, G=G, h=h, cones=self.cones).solve()
        y = np.r_[result.y[: self.m], result.y_cones]
        y[equal] -= result.y[self.m :]
        return self.largest(np.nan_to_num(y) * finite * price)


def conflict(arrays: Arrays, conic: ConeArrays, cost: np.ndarray) -> np.ndarray | None:
    """A sparse certificate, as y and then y_cones; None if there is none."""
    lines = Lines(arrays, conic)
    if (y := hopeless_row(arrays)) is not None:
        return np.r_[y, np.zeros(conic.h.size)]
    first = lines.proof(np.flatnonzero(np.isfinite(lines.largest(lines.b))))
    if first is None and (first := farkas(arrays.new_solver())) is None:
        return None
    best = verified_part(lines.cheapest(cost), lines.proof)
    return first if best is None else best
