"""`use_guess=True`: from the values of a user's variables to a start for the compiled problem."""

from __future__ import annotations

from typing import Any

import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp

from cvxpy_qpal.cones.product import ConeKind
from cvxpy_qpal.plugin.arrays import Arrays, ConeArrays

USE_GUESS = "use_guess"  # the option, which the chain's wrapper replaces with the values
ROUNDS = 20  # of working out CVXPY's own variables: one for each level of nested atoms
ON_BOUND = 1e-9
HINT = 1e-6  # a multiplier that says no more than that its row is active


def stacked_values(chain: Any, problem: Any, data: Any) -> np.ndarray:
    """The compiled x, with NaN for the variables that have no value and those that CVXPY added."""
    given = [v for v in problem.variables() if v.value is not None]
    values = {v.id: v.value.toarray() if sp.issparse(v.value) else v.value for v in given}
    counts = {v.id: np.full(v.shape, 1 + 1j if v.is_complex() else 1.0) for v in given}
    for reduction in chain.reductions[:-1]:
        if isinstance(reduction, Dgp2Dcp):
            ids = reduction.var_id_map
            values = {ids[key][0]: np.log(value) for key, value in values.items()}
            counts = {ids[key][0]: count for key, count in counts.items()}
        else:  # which adds up the entries that share a place, as in a symmetric matrix
            values, counts = reduction.var_backward(values), reduction.var_backward(counts)
    program = data[keys.PARAM_PROB]
    x = np.full(program.x.size, np.nan)
    for key in values.keys() & program.var_id_to_col.keys():
        part = np.ravel(values[key] / counts[key], "F")
        x[program.var_id_to_col[key] :][: part.size] = part
    return np.where(np.isfinite(x), x, np.nan)


def start_from(arrays: Arrays, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x0 and y0. A missing value is taken from a row in which it is the only one, or else is 0."""
    x, A = values.copy(), arrays.matrices()[1]
    rows = A if arrays.conic is None else sp.vstack([A, arrays.conic.matrix()], format="csr")
    rows.eliminate_zeros()
    for _ in range(ROUNDS):
        l, u = arrays.l, arrays.u
        if arrays.conic is not None:
            low, high = cone_limits(arrays.conic, (rows @ x)[l.size :])
            l, u = np.r_[l, low], np.r_[u, high]
        if not fill_in(x, rows, l, u, arrays.q):
            break
    x = np.nan_to_num(x)
    active = A @ x >= arrays.u - ON_BOUND * np.minimum(1.0 + np.abs(arrays.u), 1e300)
    return x, HINT * active


def fill_in(x: np.ndarray, rows: sp.csr_array, l: np.ndarray, u: np.ndarray, q: np.ndarray) -> bool:
    """Put unknowns on the bounds that such rows give them; False if there is none."""
    unknown = np.flatnonzero(np.isnan(x))
    part = rows[:, unknown]
    lone = np.flatnonzero(np.diff(part.indptr) == 1)
    columns, entries = unknown[part.indices[part.indptr[lone]]], part.data[part.indptr[lone]]
    ends = (np.array([l[lone], u[lone]]) - rows[lone] @ np.nan_to_num(x)) / entries
    least, most = np.full(x.size, -np.inf), np.full(x.size, np.inf)
    np.fmax.at(least, columns, ends.min(axis=0))
    np.fmin.at(most, columns, ends.max(axis=0))
    chosen = np.where(np.isfinite(least) & ((q >= 0) | np.isinf(most)), least, most)
    found = np.isfinite(chosen)
    x[found] = chosen[found]
    return bool(found.any())


def cone_limits(conic: ConeArrays, Gx: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bounds on a row of Gx that the other rows of its cone imply; NaN if those are unknown."""
    kinds, sizes, _ = conic.cones
    s, first = conic.h - Gx, np.cumsum(sizes) - sizes
    least, most = np.full(s.size, -np.inf), np.full(s.size, np.inf)
    tails, norms, k = s.copy(), kinds == ConeKind.SECOND_ORDER, first[kinds == ConeKind.EXPONENTIAL]
    tails[first] = 0.0
    with np.errstate(all="ignore"):
        least[first[norms]] = np.sqrt(np.add.reduceat(tails**2, first))[norms]
        most[k] = s[k + 1] * np.log(s[k + 2] / s[k + 1])
        least[k + 2] = s[k + 1] * np.exp(s[k] / s[k + 1])
    return conic.h - most, conic.h - least
