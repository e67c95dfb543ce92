"""Slack variables, which only buy a row's excess, as limits on that row's multiplier.

So an l1 penalty has the dual of the paper's section 4, and needs no proximal term.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec
from cython.cimports.libc.math import INFINITY, fabs


def absorb_slacks(problem: Problem, curvature: Vec, least: Vec, most: Vec, slack_of: Ints) -> bool:
    """Set the range [least, most] of each multiplier in w; say whether the set of slacks changed.

    `curvature` is the diagonal of P. `slack_of[j]` becomes the index in w of the row that absorbs
    variable j, or 0 if none does.
    """
    for i in range(problem.n + problem.m):
        least[i] = -INFINITY if problem.lower[i] > -INFINITY else 0.0
        most[i] = INFINITY if problem.upper[i] < INFINITY else 0.0
    changed = cython.declare(cython.bint, False)
    for j in range(problem.n):
        before = slack_of[j]
        slack_of[j] = absorb(problem, j, least, most) if is_slack(problem, curvature, j) else 0
        changed |= (slack_of[j] != 0) != (before != 0)
    return changed


def is_slack(problem: Problem, curvature: Vec, j: int) -> bool:
    """Whether variable j is linear, is in one row, and has one bound, which its cost favours.

    The curvature must be exactly zero: with any at all, the price of the excess is not constant.
    """
    p, cost = problem.A.start[j], problem.q[j]
    if problem.A.start[j + 1] != p + 1 or problem.A.value[p] == 0:
        return False
    if curvature[j] != 0 or problem.P.start[j + 1] > problem.P.start[j]:
        return False
    if problem.lower[j] > -INFINITY:
        return problem.upper[j] == INFINITY and cost >= 0
    return problem.upper[j] < INFINITY and cost <= 0


def absorb(problem: Problem, j: int, least: Vec, most: Vec) -> int:
    """Limit the multiplier of slack j's row to the slack's price, and return its index in w.

    Return 0 if the row has no bound on the side that j relieves, or has a slack there already.
    """
    p = problem.A.start[j]
    i, entry = problem.n + problem.A.row[p], problem.A.value[p]
    if (entry > 0) == (problem.lower[j] > -INFINITY):
        if least[i] > -INFINITY:
            return 0
        least[i] = -fabs(problem.q[j] / entry)
    elif most[i] < INFINITY:
        return 0
    else:
        most[i] = fabs(problem.q[j] / entry)
    least[j] = most[j] = 0.0
    return i
