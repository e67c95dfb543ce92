"""The residuals of a point, each beside the terms of its own row or column.

A test in norm lets one huge entry excuse all others, as a time stamp or a sum of money does beside
weights. This test is looser for the largest entries, and tighter for the small ones.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.libc.math import fabs

# Multiples of the tolerance: on an entry's own value, and on the terms that cancel in it.
LENIENCE = cython.declare(cython.double, 100.0)
SHARE = cython.declare(cython.double, 1e-4)
ROUNDING = cython.declare(cython.double, 1e-14)
EPSILON = cython.declare(cython.double, 2e-16)


def entrywise_error(problem: Problem, point: Point, eps_abs: float, eps_rel: float) -> float:
    """The worst residual of a freshly evaluated point, as a multiple of what it is allowed."""
    noise = max(SHARE * eps_rel, ROUNDING)
    absolute, relative = LENIENCE * eps_abs + 1e-300, LENIENCE * eps_rel
    worst, n = 0.0, problem.n
    for i in range(n + problem.m if point.primal > eps_abs else 0):
        violation = max(problem.lower[i] - point.v[i], point.v[i] - problem.upper[i])
        allowed = absolute + relative * fabs(point.v[i]) + noise * point.primal_size
        if violation > allowed and i >= n:
            allowed += noise * problem.At.absolute_dot(i - n, point.x)
        worst = max(violation / allowed, worst)
    for j in range(n if point.dual > eps_abs else 0):
        residual = fabs(point.stationarity[j])
        own = max(fabs(point.Px[j]), fabs(problem.q[j]), fabs(point.Aty[j]))
        allowed = absolute + relative * own + EPSILON * point.dual_size
        if residual > allowed:
            allowed += noise * problem.P.absolute_dot(j, point.x)
            allowed += noise * problem.A.absolute_dot(j, point.y)
        worst = max(residual / allowed, worst)
    return worst
