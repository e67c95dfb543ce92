"""The cones' part in the tests of a solution and of a ray. Each needs a problem that has cones."""

import cython
from cython.cimports.cvxpy_qpal.core.cone_errors import Products
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.cvxpy_qpal.linalg.exact import begin_sum, plus, plus_product, rounded
from cython.cimports.libc.math import fabs


def cone_terms(problem: Problem, k: int, x: Vec) -> float:
    """The largest sum of the terms in a row of cone k."""
    terms, first = 0.0, problem.boxes - problem.n
    for i in range(first + problem.cones.start[k], first + problem.cones.start[k + 1]):
        terms = max(problem.At.absolute_dot(i, x), terms)
    return terms


def measure_violations(problem: Problem, x: Vec) -> None:
    """Put in `cones.moved` how far h - Gx, free of rounding, lies outside each cone."""
    for i in range(problem.boxes, problem.n + problem.m):
        excess = plus(problem.exact_value(i, x), -problem.upper[i])
        problem.cones.spare[i - problem.boxes] = -rounded(excess)
    problem.cones.move_inside(problem.cones.spare, False)


def rough_products(problem: Problem, point: Point) -> float:
    """The sum of |y's| over the cones."""
    total, start = 0.0, cython.address(problem.cones.start[0])
    for k in range(problem.cones.count):
        product = 0.0
        for i in range(problem.boxes + start[k], problem.boxes + start[k + 1]):
            product += point.w[i] * (problem.upper[i] - point.v[i])
        total += fabs(product)
    return total


def exact_products(problem: Problem, point: Point, share: float, stray: float) -> Products:
    """The same free of rounding, and how much of it is lost in errors of share * terms + stray."""
    found, start = Products(0.0, 0.0), cython.address(problem.cones.start[0])
    for k in range(problem.cones.count):
        product, noise = begin_sum(0.0), 0.0
        for i in range(problem.boxes + start[k], problem.boxes + start[k + 1]):
            if point.w[i] != 0:
                excess = plus(problem.exact_value(i, point.x), -problem.upper[i])
                product = plus_product(product, point.w[i], rounded(excess))
                noise += fabs(point.w[i]) * (share * excess.terms + stray)
        found.total += fabs(rounded(product))
        found.lost += min(fabs(rounded(product)), noise)
    return found


def escape(problem: Problem, ray: Point) -> float:
    """How far -Gd is outside the cones, for a direction whose v is up to date."""
    for i in range(problem.cones.rows):
        problem.cones.spare[i] = -ray.v[problem.boxes + i]
    return problem.cones.move_inside(problem.cones.spare, False)


def exact_escape(problem: Problem, x: Vec, eps: float) -> float:
    """The same free of rounding, summed over the cones. A row within eps of its terms is zero."""
    for i in range(problem.cones.rows):
        change = problem.exact_value(problem.boxes + i, x)
        problem.cones.spare[i] = (
            -rounded(change) if fabs(rounded(change)) > eps * change.terms else 0.0
        )
    problem.cones.move_inside(problem.cones.spare, False)
    total = 0.0
    for k in range(problem.cones.count):
        total += problem.cones.moved[k]
    return total


def stays_inside(problem: Problem, x: Vec, eps: float) -> bool:
    """Whether -Gx is in the cones, to a fraction eps of each one's terms."""
    exact_escape(problem, x, eps)
    for k in range(problem.cones.count):
        moved = problem.cones.moved[k]
        if moved != 0 and not moved <= eps * cone_terms(problem, k, x):
            return False
    return True
