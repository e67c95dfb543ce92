"""The face of a solution: the constraints that stay active under a small change of the data.

A constraint is firm if it is an equality or has a multiplier, and weak if it is on its bound
without one. A weak one is held only if the others pin it there. It then has a multiplier in another
solution of the dual, so the face does not depend on which of those the engine has found.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.intake import read_problem
from cvxpy_qpal.core.problem import Point, Problem
from cvxpy_qpal.derivatives.loops import (
    gathered,
    lone_variables,
    pair_cones,
    release_eased,
    sort_sides,
)
from cvxpy_qpal.driver.pipeline import Pipeline
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.result import Status
from cvxpy_qpal.settings import checked_settings

SWEEPS = 8  # of the cheap test for weak constraints: one for each level of nested atoms


class Face(NamedTuple):
    """side[i] is +1 where v[i] is held at its upper bound, -1 at its lower, and 0 where it is free.

    `slack` and `price` are the cones' complementary pair. A cone without a price is free.
    """

    side: np.ndarray
    slack: np.ndarray
    price: np.ndarray


def face_of(problem: Problem, point: Point) -> Face:
    """For a scaled problem, in which multipliers and distances can be compared."""
    v = np.concatenate([point.x, gathered(problem.At, point.x)])
    firm, weak, price = np.zeros(problem.boxes), np.zeros(problem.boxes), np.array(point.w)
    if sort_sides(problem, v, price, firm, weak):
        firm += pinned(problem, firm, weak)
    slack = (problem.upper - v)[problem.boxes :]
    if problem.has_cones:
        pair_cones(problem, slack, price)
    return Face(firm, slack, price[problem.boxes :])


def pinned(problem: Problem, firm: np.ndarray, weak: np.ndarray) -> np.ndarray:
    """The weak sides that no direction leaves, of those that keep to all the sides."""
    for _ in range(SWEEPS):
        if not release_eased(problem, firm, weak):
            break
    if weak.any():
        drop_settled(problem, firm, weak)
    if weak.any():
        weak[np.flatnonzero(weak)[can_leave(problem, firm, weak)]] = 0.0
    return weak


def drop_settled(problem: Problem, firm: np.ndarray, weak: np.ndarray) -> None:
    """A weak bound on a variable that a firm one holds adds nothing."""
    variables, factors = lone_variables(problem, np.flatnonzero(firm).astype(np.intc))
    is_fixed, entries = np.zeros(problem.n, bool), np.flatnonzero(weak).astype(np.intc)
    is_fixed[variables[factors != 0]] = True
    variables, factors = lone_variables(problem, entries)
    weak[entries[is_fixed[variables] & (factors != 0)]] = 0.0


def can_leave(problem: Problem, firm: np.ndarray, weak: np.ndarray) -> np.ndarray:
    """By a linear program: a direction leaves each weak side by some t <= 1, of the largest sum."""
    n, held, own = problem.n, np.flatnonzero(firm), np.flatnonzero(weak)
    rows = sp.vstack([sp.eye_array(n), problem.At.to_scipy().T], format="csr")
    outward = sp.diags_array(weak[own]) @ rows[own]
    A = sp.block_array([[rows[held], None], [outward, sp.eye_array(own.size)]], format="csr")
    l = np.repeat([0.0, -np.inf], [held.size, own.size])
    q, lb, ub = (np.repeat(pair, [n, own.size]) for pair in ((0, -1), (-np.inf, 0), (np.inf, 1)))
    program = read_problem(None, q, A, l, 0.0, lb, ub)
    found = Pipeline(program, "auto", checked_settings("auto", {})).solve(None, Watch(), None)
    if found.status is not Status.OPTIMAL:
        return np.ones(own.size, bool)
    return np.asarray(found.solution().x)[n:] > 0.5
