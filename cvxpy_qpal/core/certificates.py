"""Tests of a claim that a problem is infeasible or unbounded.

The `*_error` functions are cheap tests in norm, which depend on the units. They do not tell a
problem without a solution from one whose solution is merely large. The `proves_*` functions do,
in any units: each sum that should vanish must be small beside its own terms.
"""

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, dot, norm_inf
from cython.cimports.libc.math import INFINITY, fabs, sqrt

# A sum below this fraction of its terms may be an effect of rounding in the user's data.
SIGNIFICANT = cython.declare(cython.double, 1e-10)
# Curvature along a ray is quadratic in the ray's error, so it can be held to rounding level.
FLAT = cython.declare(cython.double, 1e-14)


def infeasibility_error(problem: Problem, ray: Point) -> float:
    """Complete ray.y with the best z, and return |A'y + z| per unit of contradiction."""
    n = problem.n
    support, residual = 0.0, 0.0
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
        terms = problem.A.absolute_dot(j, ray.y)
        if not fabs(ray.Aty[j] + ray.z[j]) <= eps * terms:
            return False
        if fabs(ray.z[j]) <= FLAT * terms:  # rounding, which a huge bound would magnify
            ray.z[j] = 0.0
    support, terms = 0.0, 0.0
    for i in range(problem.n + problem.m):
        if ray.w[i] != 0:
            term = ray.w[i] * (problem.upper[i] if ray.w[i] > 0 else problem.lower[i])
            support += term
            terms += fabs(term)
    return support < -SIGNIFICANT * terms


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
    defect = 0.0
    for i in range(n, n + problem.m):
        defect = max(fabs(outward_part(problem, i, ray.v[i])), defect)
    curvature = dot(ray.x, ray.Px)
    if nonconvex and curvature < 0:
        return defect / max(sqrt(-curvature), descent)
    return max(defect, norm_inf(ray.Px)) / descent if descent > 0 else INFINITY


def proves_unbounded(problem: Problem, ray: Point, eps: float, nonconvex: bool) -> bool:
    """Whether the objective falls for ever along ray.x from any feasible point."""
    if unboundedness_error(problem, ray, nonconvex) == INFINITY:
        return False
    for i in range(problem.m):
        terms = problem.At.absolute_dot(i, ray.x)
        if not fabs(outward_part(problem, problem.n + i, ray.Ax[i])) <= eps * terms:
            return False
    return descends_for_ever(problem, ray, nonconvex)


def descends_for_ever(problem: Problem, ray: Point, nonconvex: bool) -> bool:
    """Negative curvature, or none and a negative slope."""
    slope_terms, curvature_terms, gradient_terms = 0.0, 0.0, 0.0
    for j in range(problem.n):
        slope_terms += fabs(problem.q[j] * ray.x[j])
        terms = problem.P.absolute_dot(j, ray.x)
        curvature_terms += terms * fabs(ray.x[j])
        gradient_terms = max(terms, gradient_terms)
    curvature = dot(ray.x, ray.Px)
    if nonconvex and curvature < -SIGNIFICANT * curvature_terms:
        return True
    # Only for a semidefinite P does x'Px = 0 imply Px = 0.
    if nonconvex and norm_inf(ray.Px) > SIGNIFICANT * gradient_terms:
        return False
    if curvature > FLAT * curvature_terms:
        return False
    return dot(problem.q, ray.x) < -SIGNIFICANT * slope_terms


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
