"""Variables whose coefficients are all rounding noise, as the excess return of cash is.

Taken literally, such a variable meets any constraint at a size of 1e16. Scaling cannot tell it from
one in a tiny unit, so the level decides: noise is tiny both beside its neighbours and beside one.
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from cvxpy_qpal.core import copying
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.linalg.csc import from_scipy

NOISE = 1e-13  # daily rounding errors of 1e-16, summed over a year, stay below it
LAST_DIGIT = 1e-15  # of one entry among real ones, as sin(pi) is; only a solution can show it up
LARGE = 1e10  # a smaller variable gains nothing from noise, and a larger bound shows a unit


def without_dust(problem: Problem, solution: Point | None) -> Problem | None:
    """A copy with zeros for the noise; None if there is none."""
    if not any(map(has_tiny_entry, (problem.A.value, problem.P.value, problem.q))):
        return None
    P, A, q = problem.P.to_scipy(), sp.coo_array(problem.A.to_scipy()), np.array(problem.q)
    A.eliminate_zeros()
    share = np.abs(A.data) / np.minimum(column_sizes(A.T), 1.0)[A.row]
    shared = np.bincount(A.row, minlength=problem.m)[A.row] > 1  # the other rows are bounds
    shared |= A.row >= problem.boxes - problem.n
    unit = column_sizes(sp.coo_array((share * shared, (A.row, A.col)), shape=A.shape))
    modest = ~has_large_bound(problem, A, ~shared | (share > NOISE))
    absent = modest & (unit <= NOISE)
    flat = modest & is_flat(P, np.where(absent, 1.0, np.minimum(unit, 1.0)))
    far = modest & (solution is not None and np.abs(solution.x) > LARGE)
    noise = shared & (absent[A.col] | (far[A.col] & (share <= LAST_DIGIT)))
    q[absent & flat & (np.abs(q) <= NOISE * min(np.abs(q).max(), 1.0))] = 0.0
    if not (noise.any() or column_sizes(P)[flat].any() or np.any(q != problem.q)):
        return None
    A.data[noise], curved = 0.0, sp.diags_array((~flat).astype(float))
    return with_data(problem, curved @ P @ curved, q, A)


def with_data(problem: Problem, P: sp.sparray, q: np.ndarray, A: sp.coo_array) -> Problem:
    A.eliminate_zeros()
    copy = copying.assemble(from_scipy(P), from_scipy(A), False)
    copying.copy_vectors(problem, copy)
    copying.store_cost(copy, q)
    return copy


def has_tiny_entry(values: ArrayLike) -> bool:
    sizes = np.abs(values)
    return bool(np.any((sizes > 0) & (sizes <= NOISE)))


def is_flat(P: sp.sparray, unit: np.ndarray) -> np.ndarray:
    """Noise in a variable's data shows once in its covariances, and squared in its variance."""
    sizes = column_sizes(P)
    level, beside = NOISE * unit, min(sizes.max(), 1.0)
    return (sizes <= level * beside) & (np.abs(P.diagonal()) <= level**2 * beside)


def has_large_bound(problem: Problem, A: sp.coo_array, counted: np.ndarray) -> np.ndarray:
    """For each variable, whether its bounds, or a row with a `counted` entry, expect it large."""
    ends = np.abs([problem.lower, problem.upper])
    reach = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
    large = reach[: problem.n] > LARGE
    large[A.col[counted & (reach[problem.n + A.row] > LARGE * np.abs(A.data))]] = True
    return large


def column_sizes(matrix: sp.sparray) -> np.ndarray:
    entries, sizes = sp.coo_array(matrix), np.zeros(matrix.shape[1])
    np.maximum.at(sizes, entries.col, np.abs(entries.data))
    return sizes
