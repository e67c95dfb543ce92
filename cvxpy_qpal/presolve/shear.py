"""A far origin in the coefficients: columns, or rows, that are nearly combinations of others.

A column of Unix times is a column of ones but for its last digits, and no scaling shows those.
Taking the multiple of the ones out of it does, as subtracting the mean would. Likewise an equality
that sums weights is taken out of a row that averages dates.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from cvxpy_qpal.core import copying
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.core.substitution import Substitution
from cvxpy_qpal.linalg.csc import from_scipy

# As sines of the angle to the span of other lines. Engines cope down to the first, and below the
# second a line is dependent but for rounding.
NEARLY_DEPENDENT = 1e-4
DEPENDENT = 1e-14
MINOR = 1e-5  # a line with a smaller part in the combination is left out, to save fill
LINES = 300  # the longest so many are compared, in a dense matrix
DENSE = 0.1  # from this share of entries on, a dense product is faster
PASSES = 3  # what is left of the powers of a time is nearly dependent again


class Shear(Substitution):
    """x = Tu, and the rows are multiplied by S. Both are the identity but for a few lines.

    The bounds of each `mixed` variable become a row, ahead of those of any cones. S adds only
    multiples of equalities.
    """

    def __init__(self, problem: Problem, columns: Change, rows: Change) -> None:
        n, m = problem.n, problem.m
        self.T, self.S = columns.matrix, sp.csr_array(rows.matrix.T)
        self.mixed, self.added = columns.sources(), rows.sources()
        A, first = sp.csr_array(self.S @ (problem.A.to_scipy() @ self.T)), problem.boxes - n
        A = sp.vstack([A[:first], self.T[self.mixed], A[first:]])
        P = self.T.T @ problem.P.to_scipy() @ self.T
        reduced = copying.assemble(from_scipy((P + P.T) / 2), from_scipy(A), False)
        reduced.set_cones(problem.cones)
        place = np.arange(n + m)
        place[problem.boxes :] += self.mixed.size
        place[self.mixed] = problem.boxes + np.arange(self.mixed.size)
        self.lines = sp.csr_array((np.ones(n + m), (place, np.arange(n + m))))
        self.lines.resize(n + reduced.m, n + m)
        forward = self.lines @ sp.block_diag([sp.eye_array(n), rows.inverse])
        back = sp.block_diag([sp.eye_array(n), rows.matrix]) @ self.lines.T
        super().__init__(problem, reduced, (columns.inverse, self.T), (forward, back))
        self.refresh(False)

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow the original's vectors; True if this shear no longer serves."""
        n = self.original.n
        lower, upper = np.array(self.original.lower), np.array(self.original.upper)
        if matrices_changed or np.any((lower != upper)[n + self.added]):
            return True
        totals = np.zeros(self.original.m)
        totals[self.added] = lower[n + self.added]
        shift = np.r_[np.zeros(n), (self.S - sp.eye_array(totals.size)) @ totals]
        for bounds, absent, is_upper in ((lower, -np.inf, False), (upper, np.inf, True)):
            moved = self.lines @ (bounds + shift)
            moved[self.mixed] = absent
            copying.store_bounds(self.reduced, moved, 0, is_upper)
        copying.store_cost(self.reduced, self.T.T @ np.asarray(self.original.q))
        return False


class Change:
    """A `matrix` to multiply some lines by from the right, and its `inverse`."""

    def __init__(self, size: int) -> None:
        self.matrix = self.inverse = sp.eye_array(size, format="csr")

    def subtract(self, multiples: sp.csr_array) -> None:
        """No line is both taken from another and changed itself, so the inverse adds them back."""
        self.matrix = self.matrix - self.matrix @ multiples
        self.inverse = self.inverse + multiples @ self.inverse

    def count(self) -> int:
        """How many lines it changes."""
        return int(np.sum(np.diff(self.matrix.tocsc().indptr) > 1))

    def sources(self) -> np.ndarray:
        """The lines of which a multiple is taken from another."""
        return np.flatnonzero(np.diff(self.matrix.indptr) > 1)


def find_shear(problem: Problem) -> Shear | None:
    """None if no line is nearly dependent on others."""
    n, A = problem.n, problem.A.to_scipy()
    lower, upper = np.asarray(problem.lower), np.asarray(problem.upper)
    free = np.isinf(lower[:n]) & np.isinf(upper[:n]) & (np.diff(problem.P.start) == 0)
    columns = separate(A, free, np.ones(n, bool))
    if 0 < columns.count() <= columns.sources().size:
        return Shear(problem, columns, Change(problem.m))
    equal = (lower == upper)[n:]
    equal[problem.boxes - n :] = False
    sizes = lengths(A)
    rows = separate(sp.csc_array((A / np.where(sizes > 0, sizes, 1.0)).T), equal, equal)
    # Two nearly parallel rows make all of their columns nearly parallel too, and the reverse.
    if rows.count() and not 0 < columns.count() <= rows.count():
        return Shear(problem, Change(n), rows)
    return Shear(problem, columns, Change(problem.m)) if columns.count() else None


def separate(lines: sp.csc_array, preferred: np.ndarray, usable: np.ndarray) -> Change:
    """Take out of each nearly dependent column its part in the span of the `usable` others."""
    change, counts = Change(lines.shape[1]), np.diff(lines.indptr)
    longest = np.argsort(-counts, kind="stable")[: min(LINES, np.count_nonzero(counts > 1))]
    longest = longest[np.argsort(~preferred[longest], kind="stable")]
    for _ in range(PASSES):
        block = lines @ change.matrix[:, longest]
        multiples = sp.coo_array(projections(block, usable[longest]))
        places = longest[multiples.row], longest[multiples.col]
        step = sp.csr_array((multiples.data, places), shape=change.matrix.shape)
        trial = change.matrix - change.matrix @ step
        left = lengths(lines @ trial) > DEPENDENT * lengths(abs(lines) @ abs(trial))
        step = step @ sp.diags_array(left.astype(float))
        if not step.count_nonzero():
            break
        change.subtract(sp.csr_array(step))
    return change


def projections(block: sp.sparray, usable: np.ndarray) -> np.ndarray:
    """Column j of the result says how column j of the block is nearly made of earlier ones."""
    sizes = lengths(block)
    sizes[sizes == 0] = 1.0
    units = block @ sp.diags_array(1 / sizes)
    if units.nnz > DENSE * np.prod(units.shape):
        units = units.toarray()
    gram = sp.csr_array(units.T @ units).toarray()
    rest, basis = gram.copy(), []
    for j in np.flatnonzero(usable):  # Cholesky's method, which passes over small pivots
        if rest[j, j] > NEARLY_DEPENDENT**2:
            basis.append(j)
            rest -= np.outer(rest[j], rest[j] / rest[j, j])
    near = np.setdiff1d(np.flatnonzero(np.diag(rest) <= NEARLY_DEPENDENT**2), basis)
    multiples = np.zeros_like(gram)
    if basis and near.size:
        factor = la.lu_factor(gram[np.ix_(basis, basis)])
        multiples[np.ix_(basis, near)] = la.lu_solve(factor, gram[np.ix_(basis, near)])
    return np.where(np.abs(multiples) > MINOR, multiples, 0.0) * sizes / sizes[:, None]


def lengths(matrix: sp.sparray) -> np.ndarray:
    return np.sqrt(matrix.multiply(matrix).sum(axis=0))
