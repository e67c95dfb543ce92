"""Certificates of infeasibility and unboundedness with few nonzeros.

An interior-point method spreads its certificate over every row that can take part in one. The
vertices of the set of certificates are those of minimal support (for infeasibility, the irreducible
infeasible subsystems), so a linear program with a 1-norm cost finds one that a person can read.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.cone_intake import RawCones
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
    if (single := hopeless_row(arrays)) is not None:
        return single

    def proof(rows: np.ndarray) -> np.ndarray | None:
        y = farkas(Solver(None, np.zeros(A.shape[1]), A[rows], l[rows], u[rows]))
        return None if y is None else _scatter(y, rows, u.size)

    finite = np.flatnonzero(np.isfinite(u))
    first = proof(finite)
    if first is None and expected:
        # A conflict at the edge of the tolerance may show only with the objective in place.
        first = farkas(arrays.new_solver())
    if first is None:
        return None
    best = verified_part(_cheapest_rows(A, arrays, cost, finite, first), proof)
    if best is None or np.count_nonzero(first) < np.count_nonzero(best):
        # Presolve may have found a short conflict by itself.
        best = verified_part(_cheapest_rows(A, arrays, cost, np.flatnonzero(first), first), proof)
    return first if best is None else best


def hopeless_row(arrays: Arrays) -> np.ndarray | None:
    """The certificate of a row whose bound is infinite on the wrong side, if there is one."""
    rows = np.flatnonzero((arrays.u == -np.inf) | (arrays.l == np.inf))
    return np.eye(1, arrays.u.size, rows[0])[0] * -np.sign(arrays.u[rows[0]]) if rows.size else None


def farkas(solver: Solver) -> np.ndarray | None:
    """y, and then any y_cones."""
    proof = solver.solve().certificate
    if proof is None or proof.y is None:
        return None
    return proof.y if proof.y_cones is None else np.concatenate([proof.y, proof.y_cones])


def _cheapest_rows(
    A: sp.csr_array, arrays: Arrays, cost: np.ndarray, allowed: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """How much the cheapest certificate on the allowed rows takes of each, free of units."""
    # A row may enter with a plus sign, and with a minus sign too if it is an equality.
    rows = np.concatenate([allowed, allowed[arrays.l[allowed] == arrays.u[allowed]]])
    signs = np.where(np.arange(rows.size) < allowed.size, 1.0, -1.0)
    sizes, u, used = row_sizes(A[rows]), arrays.u[rows], np.abs(known[rows])
    # Measure x in the unit that the known certificate suggests, or a limit of 1e15 swamps the rest.
    u = u * ((used @ sizes) / (used @ np.abs(u)))
    M = sp.vstack([A[rows].T, _row(u)]) @ sp.diags_array(signs / np.maximum(sizes, np.abs(u)))
    target = np.append(np.zeros(A.shape[1]), -1.0)
    return np.bincount(rows, signs * _vertex(cost[rows], M, target, target), A.shape[0])


def ray(arrays: Arrays, cost: np.ndarray) -> np.ndarray | None:
    """A sparse feasible direction d with Pd = 0 and q'd < 0; None if there is none.

    Variables of low `cost` are preferred.
    """
    given = read_problem(*arrays[:5], None, None)
    problem = without_dust(given, None) or given  # as a constraint, noise in P would count
    P, A, q = problem.P.to_scipy(), problem.A.to_scipy(), np.array(problem.q)
    finite = np.flatnonzero(np.isfinite(arrays.u))
    cone = sp.vstack([P, A[finite]], format="csc")
    lower = np.append(np.zeros(q.size), np.where(arrays.l[finite] == -np.inf, -np.inf, 0.0))
    upper = np.zeros(lower.size)
    G = sp.csr_array((0, q.size)) if arrays.conic is None else arrays.conic.matrix()
    cones = None if arrays.conic is None else arrays.conic.cones

    def proof(columns: np.ndarray) -> np.ndarray | None:
        data = q[columns], cone[:, columns], lower, upper
        found = Solver(None, *data, G=G[:, columns], cones=cones).solve().certificate
        return None if found is None or found.x is None else _scatter(found.x, columns, q.size)

    dense = proof(np.arange(q.size))
    if dense is None:
        return None
    M = sp.vstack([cone, _row(q / np.abs(q).max())])
    sides = sp.hstack([M, -M]), np.append(lower, -1), np.append(upper, -1)
    both = _vertex(np.tile(cost, 2), *sides, sp.hstack([G, -G]), cones)
    sparse = verified_part(both[: q.size] - both[q.size :], proof)
    return dense if sparse is None else sparse


def _vertex(
    cost: np.ndarray,
    M: sp.sparray,
    lower: np.ndarray,
    upper: np.ndarray,
    G: sp.sparray | None = None,
    cones: RawCones | None = None,
) -> np.ndarray:
    """The cheapest v >= 0 with lower <= Mv <= upper, and -Gv in any cones."""
    return Solver(None, uneven(cost), M, lower, upper, lb=0.0, G=G, cones=cones).solve().x


def uneven(cost: np.ndarray) -> np.ndarray:
    """Where costs tie, an interior-point method returns a blend of vertices. Break the ties."""
    return cost * np.random.default_rng(0).uniform(1.0, 1.5, cost.size)


def verified_part(
    guess: np.ndarray, proof: Callable[[np.ndarray], np.ndarray | None]
) -> np.ndarray | None:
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


def row_sizes(A: sp.csr_array) -> np.ndarray:
    sizes = abs(A).max(axis=1).toarray().ravel()
    return np.where(sizes > 0, sizes, 1.0)


def _scatter(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    full = np.zeros(size)
    full[places] = values
    return full
