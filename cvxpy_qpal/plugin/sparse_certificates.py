"""Certificates of infeasibility and unboundedness with few nonzeros.

An interior-point method spreads its certificate over every row that can take part in one. The
vertices of the set of certificates are those of minimal support (for infeasibility, the irreducible
infeasible subsystems), so a linear program with a 1-norm cost finds one that a person can read.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.plugin.problem_data import Arrays
from cvxpy_qpal.presolve.dust import without_dust
from cvxpy_qpal.solver import Solver

# Entries below these shares of the largest are dropped; the first cut that leaves a proof is kept.
CUTS = (1e-5, 1e-7, 1e-9, 1e-12)


def conflict(arrays: Arrays, cost: np.ndarray, expected: bool) -> np.ndarray | None:
    """A sparse y with A'y = 0 and u'y < 0, nonnegative on inequalities; None if there is none.

    Rows of low `cost` are preferred. If a conflict is `expected`, it is sought in a second way.
    """
    _, A = arrays.matrices()
    l, u = arrays.l, arrays.u
    hopeless = np.flatnonzero((u == -np.inf) | (l == np.inf))
    if hopeless.size:
        return np.eye(1, u.size, hopeless[0])[0] * -np.sign(u[hopeless[0]])

    def proof(rows: np.ndarray) -> np.ndarray | None:
        y = _farkas(Solver(None, np.zeros(A.shape[1]), A[rows], l[rows], u[rows]))
        return None if y is None else _scatter(y, rows, u.size)

    finite = np.flatnonzero(np.isfinite(u))
    first = proof(finite)
    if first is None and expected:
        # A conflict at the edge of the tolerance may show only with the objective in place.
        first = _farkas(Solver(*arrays))
    if first is None:
        return None
    best = _cut(_cheapest_rows(A, arrays, cost, finite, first), proof)
    if best is None or np.count_nonzero(first) < np.count_nonzero(best):
        # Presolve may have found a short conflict by itself.
        best = _cut(_cheapest_rows(A, arrays, cost, np.flatnonzero(first), first), proof)
    return first if best is None else best


def _farkas(solver: Solver) -> np.ndarray | None:
    certificate = solver.solve().certificate
    return None if certificate is None else certificate.y


def _cheapest_rows(
    A: sp.csr_array, arrays: Arrays, cost: np.ndarray, allowed: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """How much the cheapest certificate on the allowed rows takes of each, free of units."""
    # A row may enter with a plus sign, and with a minus sign too if it is an equality.
    rows = np.concatenate([allowed, allowed[arrays.l[allowed] == arrays.u[allowed]]])
    signs = np.where(np.arange(rows.size) < allowed.size, 1.0, -1.0)
    sizes, u, used = _row_sizes(A[rows]), arrays.u[rows], np.abs(known[rows])
    # Measure x in the unit that the known certificate suggests, or a limit of 1e15 swamps the rest.
    u = u * ((used @ sizes) / (used @ np.abs(u)))
    M = sp.vstack([A[rows].T, _row(u)]) @ sp.diags_array(signs / np.maximum(sizes, np.abs(u)))
    target = np.append(np.zeros(A.shape[1]), -1.0)
    return np.bincount(rows, signs * _vertex(cost[rows], M, target, target), A.shape[0])


def ray(arrays: Arrays, cost: np.ndarray) -> np.ndarray | None:
    """A sparse feasible direction d with Pd = 0 and q'd < 0; None if there is none.

    Variables of low `cost` are preferred.
    """
    given = read_problem(*arrays, None, None)
    problem = without_dust(given, None) or given  # as a constraint, noise in P would count
    P, A, q = problem.P.to_scipy(), problem.A.to_scipy(), np.array(problem.q)
    finite = np.flatnonzero(np.isfinite(arrays.u))
    cone = sp.vstack([P, A[finite]], format="csc")
    lower = np.append(np.zeros(q.size), np.where(arrays.l[finite] == -np.inf, -np.inf, 0.0))
    upper = np.zeros(lower.size)

    def proof(columns: np.ndarray) -> np.ndarray | None:
        found = Solver(None, q[columns], cone[:, columns], lower, upper).solve().certificate
        return None if found is None or found.x is None else _scatter(found.x, columns, q.size)

    dense = proof(np.arange(q.size))
    if dense is None:
        return None
    M = sp.vstack([cone, _row(q / np.abs(q).max())])
    both = _vertex(np.tile(cost, 2), sp.hstack([M, -M]), np.append(lower, -1), np.append(upper, -1))
    sparse = _cut(both[: q.size] - both[q.size :], proof)
    return dense if sparse is None else sparse


def _vertex(cost: np.ndarray, M: sp.sparray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The cheapest v >= 0 with lower <= Mv <= upper."""
    # Where costs tie, an interior-point method returns a blend of vertices. Break the ties.
    uneven = cost * np.random.default_rng(0).uniform(1.0, 1.5, cost.size)
    return Solver(None, uneven, M, lower, upper, lb=np.zeros(cost.size)).solve().x


def _cut(guess: np.ndarray, proof: Callable[[np.ndarray], np.ndarray | None]) -> np.ndarray | None:
    """A verified certificate on the large entries of `guess`."""
    size, tried = np.abs(guess), 0
    for cut in CUTS:
        support = np.flatnonzero(size > cut * size.max())
        if support.size > tried and (certificate := proof(support)) is not None:
            return certificate
        tried = support.size
    return None


def _row(values: np.ndarray) -> sp.csr_array:
    return sp.csr_array(values[np.newaxis])


def _row_sizes(A: sp.csr_array) -> np.ndarray:
    sizes = abs(A).max(axis=1).toarray().ravel()
    return np.where(sizes > 0, sizes, 1.0)


def _scatter(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    full = np.zeros(size)
    full[places] = values
    return full
