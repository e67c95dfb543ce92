"""A mixed-integer problem as SciPy matrices, and the changes of variables that simplify it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.cones.product import ConeKind, Cones
from cvxpy_qpal.core.copying import assemble, import_matrix
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.linalg.csc import Csc, from_scipy

CANCELLED = 2e-15  # of its terms: a sum below this is zero
# A row of integers holds within this share of its terms, and that of its least entry or of one.
ROUNDING = 4e-15
OF_A_STEP = 1e-9


@dataclass(frozen=True)
class Model:
    """Minimise x'Px/2 + q'x + constant with l <= Ax <= u, lb <= x <= ub and x[whole] whole.

    As in a `Problem`, the last rows are those of any cones, with l = u = h. A variable that is
    taken out keeps its place, with no entries and both bounds zero. `y` guesses the multipliers.
    """

    P: sp.csr_array
    q: np.ndarray
    A: sp.csr_array
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    whole: np.ndarray
    cones: Cones | None
    constant: float = 0.0
    y: np.ndarray | None = None

    @classmethod
    def of(cls, problem: Problem, integers: np.ndarray, constant: float = 0.0) -> Model:
        n, lower, upper = problem.n, np.array(problem.lower), np.array(problem.upper)
        P, A, whole = problem.P.to_scipy().T, problem.At.to_scipy().T, np.zeros(n, bool)
        P.eliminate_zeros()
        A.eliminate_zeros()
        whole[integers] = True
        bounds = lower[n:], upper[n:], lower[:n], upper[:n]
        return cls(P, np.array(problem.q), A, *bounds, whole, problem.cones, constant)

    def problem(self) -> Problem:
        """The relaxation, without the constant."""
        problem = assemble(transposed(self.P), transposed(self.A), True)
        np.asarray(problem.q)[:] = self.q
        np.asarray(problem.lower)[:] = np.concatenate([self.lb, self.l])
        np.asarray(problem.upper)[:] = np.concatenate([self.ub, self.u])
        if self.cones is not None:
            problem.set_cones(self.cones)
        return problem

    @property
    def n(self) -> int:
        return self.q.size

    @cached_property
    def linear(self) -> np.ndarray:
        """Which rows belong to no cone."""
        return np.arange(self.l.size) < self.l.size - (0 if self.cones is None else self.cones.rows)

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.A.indptr)

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of each entry of A."""
        return np.repeat(np.arange(self.l.size), self.lengths)

    def row_sums(self, terms: np.ndarray) -> np.ndarray:
        """Of one number for each entry of A."""
        return np.bincount(self.rows, terms, self.l.size)

    def terms(self, x: np.ndarray) -> np.ndarray:
        """|A| |x|."""
        return self.row_sums(np.abs(self.A.data * x[self.A.indices]))

    def value(self, x: np.ndarray) -> float:
        return self.constant + float(np.sum(x * (0.5 * (self.P @ x) + self.q)))

    def column_sums(self, terms: np.ndarray) -> np.ndarray:
        return np.bincount(self.A.indices, terms, self.n)

    def is_curved(self) -> np.ndarray:
        """Which variables have an entry in P or in a cone."""
        return (np.diff(self.P.indptr) > 0) | (self.column_sums(~self.linear[self.rows]) > 0)

    def heads(self, kind: ConeKind) -> np.ndarray:
        """The first row of each cone of this kind."""
        if self.cones is None:
            return np.zeros(0, int)
        starts = np.asarray(self.cones.start)[:-1]
        return np.count_nonzero(self.linear) + starts[np.equal(self.cones.kind, kind)]

    def norm_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The second-order cone of each row, or -1, and whether the row is its head."""
        cone, is_head = np.full(self.l.size, -1), np.zeros(self.l.size, bool)
        if self.cones is not None:
            norms = np.equal(self.cones.kind, ConeKind.SECOND_ORDER)
            numbers = np.where(norms, np.arange(norms.size), -1)
            cone[~self.linear] = np.repeat(numbers, np.diff(self.cones.start))
            is_head[self.heads(ConeKind.SECOND_ORDER)] = True
        return cone, is_head

    def with_rows(self, kept: np.ndarray) -> Model:
        if kept.all():
            return self
        y = None if self.y is None else self.y[kept]
        return replace(self, A=self.A[kept], l=self.l[kept], u=self.u[kept], y=y)

    def shifted(self, origin: np.ndarray) -> Model:
        """In terms of x - origin."""
        if not origin.any():
            return self
        Ax, sizes = self.A @ origin, self.terms(origin)
        l, u = (np.where(abs(b - Ax) < CANCELLED * sizes, 0.0, b - Ax) for b in (self.l, self.u))
        q, constant = self.q + self.P @ origin, self.value(origin)
        lb, ub = self.lb - origin, self.ub - origin
        return replace(self, q=q, l=l, u=u, lb=lb, ub=ub, constant=constant)

    def without(self, gone: np.ndarray) -> Model:
        """With these variables zero."""
        if not gone.any():
            return self
        A = thinned(self.A, ~gone[self.A.indices])
        P = thinned(self.P, ~gone[self.P.indices] & ~np.repeat(gone, np.diff(self.P.indptr)))
        q, lb, ub = (np.where(gone, 0.0, vector) for vector in (self.q, self.lb, self.ub))
        return replace(self, P=P, q=q, A=A, lb=lb, ub=ub)

    def substituted(self, columns: np.ndarray, values: np.ndarray, rest: sp.csr_array) -> Model:
        """With x[columns] = values + rest x, where `rest` has no entries in those columns."""
        origin, gone = np.zeros(self.n), np.zeros(self.n, bool)
        origin[columns], gone[columns] = values, True
        moved, rest, kept = self.shifted(origin), rest.tocoo(), np.flatnonzero(~gone)
        places = np.concatenate([kept, columns[rest.row]]), np.concatenate([kept, rest.col])
        Z = sp.csr_array((np.concatenate([np.ones(kept.size), rest.data]), places), self.P.shape)
        P = moved.P
        if np.diff(P.indptr)[columns].any():
            P = Z.T.tocsr() @ (P @ Z)
            P = 0.5 * (P + P.T)
        lb, ub = np.where(gone, 0.0, self.lb), np.where(gone, 0.0, self.ub)
        return replace(moved, P=P, q=moved.q @ Z, A=product(moved.A, Z), lb=lb, ub=ub)


def transposed(matrix: sp.csr_array) -> Csc:
    """A compiled copy, whose columns are the rows."""
    starts, columns = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc)
    m, n = matrix.shape
    ordered = import_matrix("a model", n, m, starts, columns, matrix.data)
    return from_scipy(matrix.T) if ordered is None else ordered


def thinned(matrix: sp.csr_array, kept: np.ndarray) -> sp.csr_array:
    """With only some of the entries."""
    if kept.all():
        return matrix
    starts = np.concatenate([[0], np.cumsum(kept)]).astype(matrix.indices.dtype)[matrix.indptr]
    return sp.csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def product(A: sp.csr_array, Z: sp.csr_array) -> sp.csr_array:
    """AZ, without the entries that have cancelled but for rounding."""
    AZ = A @ Z
    AZ.sort_indices()
    return sp.csr_array(AZ.multiply(abs(AZ) > 100 * CANCELLED * (abs(A) @ abs(Z))))
