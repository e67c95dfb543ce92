"""QPs whose rows are soft: the l1 and l-infinity penalty problems of Gould and Robinson, section 4.

Each is stated as an ordinary QP with slack variables, on which its status is verified. DQP turns
the slacks of the l1 form back into bounds on multipliers, so it solves the duals (4.2) and (4.4).
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from cvxpy_qpal.core import intake
from cvxpy_qpal.core.copying import crossed_bounds
from cvxpy_qpal.core.intake import Matrix
from cvxpy_qpal.driver.forms import Hessian, split_hessian
from cvxpy_qpal.result import Certificate, Result
from cvxpy_qpal.solver import Solver
from cvxpy_qpal.structured import InverseHessian, padded


class Slackened(NamedTuple):
    """l <= A[origin] x + slacks @ s <= u, for s >= 0 at the price `cost`."""

    origin: np.ndarray
    l: np.ndarray
    u: np.ndarray
    slacks: sp.csc_array
    cost: np.ndarray


def solve_penalized(
    P: Hessian | None,
    q: ArrayLike | None,
    A: Matrix | None,
    l: ArrayLike | None = None,
    u: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    weight: ArrayLike,
    norm: float = 1,
    algorithm: str = "dqp",
    x0: ArrayLike | None = None,
    y0: ArrayLike | None = None,
    **settings: object,
) -> Result:
    """Minimise x'Px/2 + q'x + ||weight * violation|| subject to lb <= x <= ub.

    Row i's violation is the distance of (Ax)[i] from [l[i], u[i]].

    Parameters
    ----------
    P, q, A, l, u, lb, ub, algorithm, x0, y0, **settings
        As in `solve`.
    weight : float or (m,) array_like
        Positive. An infinite weight keeps its row hard.
    norm : {1, inf}

    Returns
    -------
    Result
        Its objective includes the penalty, and Px + q + A'y + z = 0 as ever.

    Raises
    ------
    ValueError
        For another norm, a weight that is not positive, a soft row with l > u, and as in `solve`.

    Examples
    --------
    >>> import cvxpy_qpal
    >>> result = cvxpy_qpal.solve_penalized([[1.0]], [0.0], [[1.0]], l=3.0, weight=2.0)
    >>> result.x.round(6), round(result.objective, 6)
    (array([2.]), 4.0)
    """
    if norm not in (1, np.inf):
        raise ValueError(f"norm must be 1 or inf, not {norm!r}")
    plain = intake.read_problem(split_hessian(P)[1], q, A, l, u, lb, ub)
    n, m = plain.n, plain.m
    weight = intake.read_vector("weight", weight, m, False)
    if not np.all(weight > 0):
        raise ValueError("weight must be positive")
    lower, upper = np.array(plain.lower), np.array(plain.upper)
    l, u = lower[n:], upper[n:]
    if any(i >= n and weight[i - n] < np.inf for i in crossed_bounds(plain)):
        raise ValueError("a penalized row needs l <= u, with a finite number between them")
    rows = (sum_rows if norm == 1 else max_rows)(l, u, weight)
    count = len(rows.cost)
    if isinstance(P, InverseHessian):
        P = padded(P, count)
    else:
        P = sp.block_diag([plain.P.to_scipy(), sp.csc_array((count, count))], format="csc")
    A = sp.hstack([plain.A.to_scipy()[rows.origin], rows.slacks], format="csc")
    lb, ub = np.r_[lower[:n], np.zeros(count)], np.r_[upper[:n], np.full(count, np.inf)]
    solver = Solver(
        P,
        np.r_[plain.q, rows.cost],
        A,
        rows.l,
        rows.u,
        lb,
        ub,
        algorithm,
        G=None,
        h=None,
        cones=None,
        integers=None,
        **settings,
    )
    if x0 is not None:
        x0 = np.r_[intake.read_vector("x0", x0, n, True), np.zeros(count)]
    if y0 is not None:
        y0 = intake.read_vector("y0", y0, m, True)[rows.origin]
        y0 = np.where(np.isfinite(np.where(y0 > 0, rows.u, rows.l)), y0, 0.0)
    return without_slacks(solver.solve(x0, y0), n, m, rows.origin)


def soft_sides(l: np.ndarray, u: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that can pay for being too low, and those that can for being too high."""
    soft = np.isfinite(weight)
    return np.flatnonzero(soft & np.isfinite(l)), np.flatnonzero(soft & np.isfinite(u))


def sum_rows(l: np.ndarray, u: np.ndarray, weight: np.ndarray) -> Slackened:
    """One slack for each soft side."""
    low, high = soft_sides(l, u, weight)
    rows = np.r_[low, high]
    signs = np.r_[np.ones(len(low)), -np.ones(len(high))]
    slacks = sp.csc_array((signs, (rows, np.arange(len(rows)))), shape=(len(l), len(rows)))
    return Slackened(np.arange(len(l)), l, u, slacks, weight[rows])


def max_rows(l: np.ndarray, u: np.ndarray, weight: np.ndarray) -> Slackened:
    """One slack for all, as in (4.6). The hard rows come first, then a row for each soft side."""
    low, high = soft_sides(l, u, weight)
    hard = np.flatnonzero(np.isinf(weight))
    price = weight[np.r_[low, high]].min() if len(low) + len(high) else 1.0
    column = np.r_[np.zeros(len(hard)), price / weight[low], -price / weight[high]]
    lower = np.r_[l[hard], l[low], np.full(len(high), -np.inf)]
    upper = np.r_[u[hard], np.full(len(low), np.inf), u[high]]
    slacks = sp.csc_array(column[:, None])
    return Slackened(np.r_[hard, low, high], lower, upper, slacks, np.array([price]))


def without_slacks(result: Result, n: int, m: int, origin: np.ndarray) -> Result:
    def merged(y: np.ndarray) -> np.ndarray:
        return np.bincount(origin, y, minlength=m).astype(float)

    proof = result.certificate
    if proof is not None:
        proof = Certificate(
            None if proof.x is None else proof.x[:n],
            None if proof.y is None else merged(proof.y),
            None if proof.z is None else proof.z[:n],
            None if proof.crossed_rows is None else origin[proof.crossed_rows],
            proof.crossed_variables,
        )
    return replace(result, x=result.x[:n], y=merged(result.y), z=result.z[:n], certificate=proof)
