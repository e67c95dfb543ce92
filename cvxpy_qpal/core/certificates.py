"""Tests of a claim that a problem is infeasible or unbounded.

The `*_error` functions are cheap tests in norm, which depend on the units. They do not tell a
problem without a solution from one whose solution is merely large. The `proves_*` functions do,
in any units: each sum that should vanish must be small beside its own terms.

A ray can still be a large part that proves nothing, plus a small part whose error is lost in the
terms of the first. The `*_leak` functions show that, on a problem that is scaled.
"""

import cython
from cython.cimports.cvxpy_qpal.core.cone_errors import (
    curved_error,
    escape,
    exact_escape,
    stays_inside,
)
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, dot, norm_inf
from cython.cimports.cvxpy_qpal.linalg.exact import (
    Sum,
    begin_sum,
    plus_column,
    plus_product,
    rounded,
)
from cython.cimports.libc.math import INFINITY, fabs, sqrt

# A sum below this fraction of its terms is zero. Only a proof that holds at this level is reported.
EXACT = 1e-14
# A sum that must not vanish has to clear the error of those that must.
CLEAR = cython.declare(cython.double, 3e-14)
# Data written with ten digits leave errors of this fraction. Such a sum counts only if it is also
# NOTICEABLE in absolute terms, as ten milliseconds are on a Unix clock.
SIGNIFICANT = cython.declare(cython.double, 1e-10)
NOTICEABLE = cython.declare(cython.double, 1e-7)
# A proof must rule out solutions up to this size, where scaling expects a size of one.
REACH = cython.declare(cython.double, 1e5)
NEAR_ZERO = cython.declare(cython.double, 1e-13)  # of the largest bound, or of 1


def infeasibility_error(problem: Problem, ray: Point) -> float:
    """Complete ray.y with the best z, and return |A'y + z| per unit of contradiction."""
    n = problem.n
    support, residual = 0.0, 0.0
    if problem.has_cones:
        problem.cones.move_inside(ray.w[problem.boxes :], True)
    for i in range(n, n + problem.m):
        bound = problem.upper[i] if ray.w[i] > 0 else problem.lower[i]
        if fabs(bound) < INFINITY:
            support += ray.w[i] * bound
        else:
            ray.w[i] = 0.0
    problem.A.gather(ray.y, ray.Aty)
    for j in range(n):
        force = ray.Aty[j]
        bound = problem.upper[j] if force < 0 else problem.lower[j]
        if fabs(bound) < INFINITY:
            ray.z[j] = -force
            support -= force * bound
        else:
            ray.z[j] = 0.0
            residual = max(fabs(force), residual)
    return residual / -support if support < 0 else INFINITY


def proves_infeasible(problem: Problem, ray: Point, eps: float) -> bool:
    """Whether ray.y is an exact Farkas proof once each entry of A moves by a fraction eps.

    Sets ray.z.
    """
    if infeasibility_error(problem, ray) == INFINITY:
        return False
    for j in range(problem.n):
        force = plus_column(begin_sum(0.0), problem.A, j, ray.y)
        bound = problem.upper[j] if rounded(force) < 0 else problem.lower[j]
        if fabs(rounded(force)) <= EXACT * force.terms:  # which a huge bound would magnify
            ray.z[j] = 0.0
        elif fabs(bound) < INFINITY:
            ray.z[j] = -rounded(force)
        elif not fabs(rounded(force)) <= eps * force.terms:
            return False
    support, weights = exact_support(problem, ray), 0.0
    for i in range(problem.n + problem.m):
        weights += fabs(ray.w[i])
    return rounded(support) < -least_conflict(support.terms, weights)


def infeasibility_leak(problem: Problem, ray: Point) -> float:
    """The share of a proof's support that A'y + z could cancel at an x within reach."""
    leak = 0.0
    if problem.has_cones:
        copy(ray.w[problem.boxes :], problem.cones.spare)
        leak = curved_error(problem, True)
    for j in range(problem.n):
        if ray.z[j] == 0:
            force = rounded(plus_column(begin_sum(0.0), problem.A, j, ray.y))
            bound = problem.upper[j] if force < 0 else problem.lower[j]
            leak += fabs(force) * min(fabs(bound), REACH)
    return leak / -rounded(exact_support(problem, ray))


def exact_support(problem: Problem, ray: Point) -> Sum:
    support = begin_sum(0.0)
    for i in range(problem.n + problem.m):
        if ray.w[i] != 0:
            bound = problem.upper[i] if ray.w[i] > 0 else problem.lower[i]
            support = plus_product(support, ray.w[i], bound)
    return support


def is_conflict(problem: Problem, ray: Point) -> bool:
    """Whether ray.y is a Farkas proof, and not of a bound like 1e-17 that stands for zero."""
    return proves_infeasible(problem, ray, EXACT) and survives_rounding(problem, ray)


def survives_rounding(problem: Problem, ray: Point) -> bool:
    support, level = 0.0, rounding_level(problem)
    for i in range(problem.n + problem.m):
        if ray.w[i] != 0:
            bound = problem.upper[i] + level if ray.w[i] > 0 else problem.lower[i] - level
            support += ray.w[i] * bound
    return support < 0


def rounding_level(problem: Problem) -> float:
    """The error that rounding in the user's data may have left in a bound near zero."""
    largest = 0.0
    for i in range(problem.n + problem.m):
        lower, upper = fabs(problem.lower[i]), fabs(problem.upper[i])
        largest = max(largest, lower if lower < INFINITY else 0, upper if upper < INFINITY else 0)
    return NEAR_ZERO * min(largest, 1.0)


def least_conflict(terms: float, weights: float) -> float:
    """What rounding in the data cannot explain, in a weighted sum of bounds or of costs."""
    return CLEAR * terms + min(SIGNIFICANT * terms, NOTICEABLE * weights)


def unboundedness_error(problem: Problem, ray: Point, nonconvex: bool) -> float:
    """Clip ray.x to the variables' bounds, and return its defects per unit of descent."""
    n = problem.n
    for j in range(n):
        ray.x[j] -= outward_part(problem, j, ray.x[j])
    descent = -dot(problem.q, ray.x)
    if not (descent > 0 or nonconvex):
        return INFINITY
    problem.At.gather(ray.x, ray.Ax)
    problem.multiply_hessian(ray.x, ray.Px)
    defect = escape(problem, ray) if problem.has_cones else 0.0
    for i in range(n, problem.boxes):
        defect = max(fabs(outward_part(problem, i, ray.v[i])), defect)
    curvature = dot(ray.x, ray.Px)
    if nonconvex and curvature < 0:
        return defect / max(sqrt(-curvature), descent)
    return max(defect, norm_inf(ray.Px)) / descent if descent > 0 else INFINITY


def proves_unbounded(problem: Problem, ray: Point, eps: float, nonconvex: bool) -> bool:
    """Whether the objective falls for ever along ray.x from any feasible point."""
    if unboundedness_error(problem, ray, nonconvex) == INFINITY:
        return False
    if problem.has_cones and not stays_inside(problem, ray.x, eps):
        return False
    for i in range(problem.n, problem.boxes):
        change = problem.exact_value(i, ray.x)
        if not fabs(outward_part(problem, i, rounded(change))) <= eps * change.terms:
            return False
    return descends_for_ever(problem, ray, eps, nonconvex)


def descends_for_ever(problem: Problem, ray: Point, eps: float, nonconvex: bool) -> bool:
    """Negative curvature, or a negative slope that does not depend on the point: Pd = 0."""
    slope, curvature, curvature_terms, length = begin_sum(0.0), 0.0, 0.0, 0.0
    level = cython.declare(cython.bint, True)
    for j in range(problem.n):
        slope = plus_product(slope, problem.q[j], ray.x[j])
        length += fabs(ray.x[j])
        gradient = plus_column(begin_sum(0.0), problem.P, j, ray.x)
        curvature += rounded(gradient) * ray.x[j]
        curvature_terms += gradient.terms * fabs(ray.x[j])
        level &= fabs(rounded(gradient)) <= eps * gradient.terms
    if curvature < -SIGNIFICANT * curvature_terms:
        return True
    if curvature > EXACT * curvature_terms or (not level and (nonconvex or eps <= EXACT)):
        return False
    return rounded(slope) < -least_conflict(slope.terms, length)


def unboundedness_leak(problem: Problem, ray: Point) -> float:
    """The share of a proof's slope that Pd and Ad could cancel at an x and y within reach."""
    leak = 0.0
    if problem.has_cones:
        leak = exact_escape(problem, ray.x, 0.0)
        leak += curved_error(problem, False) / REACH
    for j in range(problem.n):
        gradient = plus_column(begin_sum(0.0), problem.P, j, ray.x)
        if fabs(rounded(gradient)) > EXACT * gradient.terms:
            return 0.0  # the proof is by negative curvature
        leak += fabs(rounded(gradient))
    for i in range(problem.n, problem.boxes):
        leak += fabs(outward_part(problem, i, rounded(problem.exact_value(i, ray.x))))
    return REACH * leak / fabs(dot(problem.q, ray.x))


def outward_part(problem: Problem, i: int, change: float) -> float:
    """The change in v[i] if it heads for a finite bound, else zero."""
    bound = problem.upper[i] if change > 0 else problem.lower[i]
    return change if fabs(bound) < INFINITY else 0.0


def drop_noise(x: Vec, threshold: float) -> bool:
    """Zero the entries below the threshold, and say whether there were any."""
    dropped = cython.declare(cython.bint, False)
    for i in range(x.shape[0]):
        if x[i] != 0 and fabs(x[i]) < threshold:
            x[i] = 0.0
            dropped = True
    return dropped
