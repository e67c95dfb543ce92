"""The errors of a point on the user's data, in a way that no origin and no fee can inflate.

A tolerance relative to |x|, q or the objective grows with a clock reading or a fee, though the
problem stays the same. So each residual, and the complementarity, must also be small in absolute
terms, or else be lost in the rounding of the terms that cancel in it.
"""

import cython
from cython.cimports.cvxpy_qpal.core.cone_errors import (
    exact_products,
    exact_violation,
    rough_products,
)
from cython.cimports.cvxpy_qpal.core.copying import clone_point
from cython.cimports.cvxpy_qpal.core.entrywise import Tolerance
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import norm_inf
from cython.cimports.cvxpy_qpal.linalg.exact import plus, rounded
from cython.cimports.libc.math import INFINITY, fabs, hypot, sqrt

LENIENCE = cython.declare(cython.double, 100.0)  # the absolute limit, in tolerances
WIDEST = cython.declare(cython.double, 1e-4)  # that refinement can earn
# Of a sum's terms. Data that were computed are off by a few units in the last place, as is x.
ROUNDING = cython.declare(cython.double, 4e-15)
USUAL = cython.declare(cython.double, 0.1)  # of that, in one of many sums
LAST_PLACE = cython.declare(cython.double, 2.3e-16)
STRAY = cython.declare(cython.double, 1e-13)  # of the largest entry of v
# If rounding hides more than this share of the objective, double precision has not decided.
MOST_LOST = cython.declare(cython.double, 1e-3)


def new_tolerance(eps_abs: float, eps_rel: float) -> Tolerance:
    """Beside its terms, an entry needs twice the digits asked for: all of them, by default."""
    tolerance = cython.declare(Tolerance)
    tolerance.eps_abs, tolerance.eps_rel = eps_abs, eps_rel
    tolerance.absolute = LENIENCE * max(eps_abs, eps_rel)
    tolerance.share = ROUNDING * max((eps_rel / 1e-8) ** 2, 1.0)
    tolerance.rounding = min(ROUNDING, eps_rel)
    return tolerance


def is_solution(problem: Problem, point: Point, eps_abs: float, eps_rel: float) -> bool:
    """The test for a point that was found on other data. The point is left as it is."""
    twin = clone_point(point)
    problem.evaluate(twin)
    return entrywise_error(problem, twin, new_tolerance(eps_abs, eps_rel)) <= 1


def entrywise_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    """The worst error of a freshly evaluated point, as a multiple of what it is allowed.

    Terms are summed only for an entry that needs them, so a value below 1 is an upper bound.
    """
    if not point.gap < INFINITY:
        return INFINITY
    return max(bound_error(problem, point, tolerance), cost_error(problem, point, tolerance))


def refined_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    """The same for a point that solves a recentred problem, where no origin or fee misleads.

    Costs get more room, since the rounding of huge multipliers spreads to sums far from them.
    """
    wider = cython.declare(Tolerance, tolerance)
    wider.absolute = max(tolerance.absolute, min(LENIENCE * tolerance.absolute, WIDEST))
    wider.share = max(tolerance.share, LENIENCE * ROUNDING)
    return max(bound_error(problem, point, tolerance), cost_error(problem, point, wider))


def bound_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    return max(primal_error(problem, point, tolerance), spread_error(problem, point, tolerance))


def cost_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    return max(
        dual_error(problem, point, tolerance),
        complementarity_error(problem, point, tolerance),
        gap_error(problem, point, tolerance),
    )


def primal_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    least = allowance(tolerance, point.primal_size, 0.0)
    if point.primal <= least:
        return point.primal / least
    worst = 0.0
    if problem.has_cones:
        worst = exact_violation(problem, point.x, tolerance.rounding) / least
    for i in range(problem.boxes):
        below, above = problem.lower[i] - point.v[i], point.v[i] - problem.upper[i]
        if max(below, above) > least:
            value = problem.exact_value(i, point.x)
            excess = rounded(plus(value, -problem.lower[i] if below > above else -problem.upper[i]))
            violation = -excess if below > above else excess
            worst = max(violation / allowance(tolerance, point.primal_size, value.terms), worst)
    return worst


def spread_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    """A conflict that is spread over many rows, each violated by what looks like rounding.

    Weighted by the multipliers, its parts add up. Rounding errors add only as their squares do.
    """
    if point.primal * sqrt(problem.n + problem.m) <= tolerance.absolute:
        return 0.0
    total, allowed, largest = 0.0, 0.0, 0.0
    for i in range(problem.n + problem.m):
        if point.w[i] != 0:
            bound = problem.upper[i] if point.w[i] > 0 else problem.lower[i]
            value = problem.exact_value(i, point.x)
            total += point.w[i] * rounded(plus(value, -bound))
            usual = tolerance.absolute + USUAL * tolerance.share * value.terms
            allowed = hypot(point.w[i] * usual, allowed)
            largest = max(fabs(point.w[i]) * tolerance.share * value.terms, largest)
    for j in range(problem.n):  # rounding one variable moves all of its rows alike
        allowed += LAST_PLACE * fabs(point.x[j] * (point.Px[j] + problem.q[j]))
    return total / (allowed + largest + 1e-300)


def dual_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    least = allowance(tolerance, point.dual_size, 0.0)
    if point.dual <= least:
        return point.dual / least
    worst = 0.0
    for j in range(problem.n):
        if fabs(point.stationarity[j]) > least:
            residual = problem.exact_stationarity(j, point)
            allowed = allowance(tolerance, point.dual_size, residual.terms)
            worst = max(fabs(rounded(residual)) / allowed, worst)
    return worst


def complementarity_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    """Each multiplier times the distance to its bound: what the objective may still gain."""
    total = rough_products(problem, point) if problem.has_cones else 0.0
    for i in range(problem.boxes):
        if point.w[i] != 0:
            bound = problem.upper[i] if point.w[i] > 0 else problem.lower[i]
            total += fabs(point.w[i] * (bound - point.v[i]))
    if total <= tolerance.absolute:
        return total / tolerance.absolute
    total, lost, strongest = 0.0, 0.0, 0.0
    # A sum of zeros is left with the rounding of the entries that the solve mixed into it.
    stray = min(STRAY * point.primal_size, tolerance.eps_abs)
    if problem.has_cones:
        products = exact_products(problem, point, tolerance.share, stray)
        total, lost, strongest = products.total, products.lost, norm_inf(point.w[problem.boxes :])
    for i in range(problem.boxes):
        if point.w[i] != 0:
            bound = problem.upper[i] if point.w[i] > 0 else problem.lower[i]
            value = problem.exact_value(i, point.x)
            distance = fabs(rounded(plus(value, -bound)))
            total += fabs(point.w[i]) * distance
            lost += fabs(point.w[i]) * min(tolerance.share * value.terms + stray, distance)
            if problem.lower[i] < problem.upper[i]:
                strongest = max(fabs(point.w[i]), strongest)
    # Rounding x moves the objective by `slope`. The last bound on that leaves out a fee.
    slope, objective = 0.0, 0.0
    for j in range(problem.n):
        slope += fabs(point.x[j] * (point.Px[j] + problem.q[j]))
        objective += fabs(point.x[j]) * (fabs(point.Px[j]) + fabs(problem.q[j]))
    lost += tolerance.share * min(slope, problem.n * strongest * point.primal_size)
    most = max(MOST_LOST, tolerance.eps_rel) * objective
    return total / (tolerance.absolute + min(lost, most))


def gap_error(problem: Problem, point: Point, tolerance: Tolerance) -> float:
    allowed = tolerance.eps_abs + tolerance.eps_rel * point.gap_size + 1e-300
    for j in range(problem.n if point.gap > allowed else 0):
        terms = problem.exact_stationarity(j, point).terms
        allowed += tolerance.rounding * fabs(point.x[j]) * terms
    return point.gap / allowed


def allowance(tolerance: Tolerance, size: float, terms: float) -> float:
    """For a residual whose kind has this size in norm, and whose own terms add up so."""
    in_norm = tolerance.eps_abs + tolerance.eps_rel * size + tolerance.rounding * terms
    return min(in_norm, tolerance.absolute + tolerance.share * terms) + 1e-300
