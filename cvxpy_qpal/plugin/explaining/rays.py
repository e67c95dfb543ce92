"""A direction in few variables along which the objective improves for ever."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.plugin.arrays import Arrays
from cvxpy_qpal.plugin.explaining.sparse import (
    as_row,
    scatter,
    verified_part,
    vertex,
)
from cvxpy_qpal.presolve.dust import without_dust
from cvxpy_qpal.solver import Solver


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
        return None if found is None or found.x is None else scatter(found.x, columns, q.size)

    dense = proof(np.arange(q.size))
    if dense is None:
        return None
    M = sp.vstack([cone, as_row(q / np.abs(q).max())])
    sides = sp.hstack([M, -M]), np.append(lower, -1), np.append(upper, -1)
    both = vertex(np.tile(cost, 2), *sides, sp.hstack([G, -G]), cones)
    sparse = verified_part(both[: q.size] - both[q.size :], proof)
    return dense if sparse is None else sparse
