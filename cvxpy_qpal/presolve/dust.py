"""Variables whose coefficients are all rounding noise, as the excess return of cash is.

Taken literally, such a variable meets any constraint at a size of 1e16. Scaling cannot tell it from
one in a tiny unit, so the level decides: noise is tiny both beside its neighbours and beside one.
"""

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core import intake
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.linalg.csc import from_scipy

NOISE = 1e-13  # daily rounding errors of 1e-16, summed over a year, stay below it
LARGE = 1e10  # a smaller variable gains nothing from noise, and a larger bound shows a unit


def without_dust(problem: Problem) -> Problem | None:
    """A copy with zeros for the noise; None if there is none."""
    if not any(map(has_tiny_entry, (problem.A.value, problem.P.value, problem.q))):
        return None
    P, A, q = problem.P.to_scipy(), problem.A.to_scipy(), np.array(problem.q)
    alone = (A != 0).sum(axis=1) == 1  # such a row is a bound
    bounds, rows = (sp.diags_array(part.astype(float)) @ A for part in (alone, ~alone))
    unit, modest = relative_sizes(rows), ~has_large_bound(problem, bounds)
    absent = modest & (unit <= NOISE)
    flat = modest & is_flat(P, np.where(absent, 1.0, np.minimum(unit, 1.0)))
    q[absent & flat & (np.abs(q) <= NOISE * min(np.abs(q).max(), 1.0))] = 0.0
    present, curved = (sp.diags_array((~mask).astype(float)) for mask in (absent, flat))
    clean_P, clean_A = curved @ P @ curved, bounds + rows @ present
    if not ((clean_P != P).nnz or (clean_A != A).nnz or np.any(q != problem.q)):
        return None
    clean = intake.assemble(from_scipy(clean_P), from_scipy(clean_A), None)
    intake.copy_vectors(problem, clean)
    intake.store_cost(clean, q)
    return clean


def has_tiny_entry(values: np.ndarray) -> bool:
    sizes = np.abs(values)
    return bool(np.any((sizes > 0) & (sizes <= NOISE)))


def relative_sizes(rows: sp.sparray) -> np.ndarray:
    """Each column's largest entry, over the lesser of one and the largest in that entry's row."""
    beside = np.clip(column_sizes(rows.T), np.finfo(float).tiny, 1.0)
    return column_sizes(sp.diags_array(1 / beside) @ rows)


def is_flat(P: sp.sparray, unit: np.ndarray) -> np.ndarray:
    """Noise in a variable's data shows once in its covariances, and squared in its variance."""
    sizes = column_sizes(P)
    level, beside = NOISE * unit, min(sizes.max(), 1.0)
    return (sizes <= level * beside) & (np.abs(P.diagonal()) <= level**2 * beside)


def has_large_bound(problem: Problem, bounds: sp.sparray) -> np.ndarray:
    """For each variable, among its own bounds and the rows that hold it alone."""
    ends = np.abs([problem.lower, problem.upper])
    reach = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
    entries = sp.coo_array(sp.vstack([sp.eye_array(problem.n), bounds]))
    large = (entries.data != 0) & (reach[entries.row] > LARGE * np.abs(entries.data))
    return np.isin(np.arange(problem.n), entries.col[large])


def column_sizes(matrix: sp.sparray) -> np.ndarray:
    entries, sizes = sp.coo_array(matrix), np.zeros(matrix.shape[1])
    np.maximum.at(sizes, entries.col, np.abs(entries.data))
    return sizes
