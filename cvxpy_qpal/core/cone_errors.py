"""The cones' part in the tests of a solution and of a ray. Each needs a problem that has cones."""

import cython
from cython.cimports.cvxpy_qpal.cones.product import ConeKind
from cython.cimports.cvxpy_qpal.core.cone_errors import Products
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.cvxpy_qpal.linalg.exact import begin_sum, plus, plus_product, rounded
from cython.cimports.libc.math import copysign, fabs, sqrt

TOUCHING = cython.declare(cython.double, 1e-13)  # of a ray's size: its distance to the boundary
OVERSHOOT = cython.declare(cython.double, 4.0)  # how far a ray leans in, in distances it was out
TINY = cython.declare(cython.double, 1e-100)  # not zero, which would be taken for a limit


def exact_violation(problem: Problem, x: Vec, share: float) -> float:
    """How far h - Gx is outside the cones, once each row has moved by a share of its own terms.

    A row moves the way that helps. The middle row of an exponential cone has none, so its error
    is taken off the cone's distance.
    """
    boxes, worst = problem.boxes, 0.0
    for i in range(problem.cones.rows):
        value = problem.exact_value(boxes + i, x)
        s, room = -rounded(plus(value, -problem.upper[boxes + i])), share * value.terms
        if problem.cones.unit[i] == 0:
            s -= min(max(s, -room), room)
        problem.cones.spare[i] = s + problem.cones.ease[i] * room
    problem.cones.move_inside(problem.cones.spare, False)
    for k in range(problem.cones.count):
        distance, middle = problem.cones.moved[k], problem.cones.start[k] + 1
        if distance > worst and problem.cones.kind[k] == ConeKind.EXPONENTIAL:
            distance -= share * problem.exact_value(boxes + middle, x).terms
        worst = max(distance, worst)
    return worst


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
    """Whether -Gx is in the cones, once each row moves by a fraction eps of its terms."""
    for i in range(problem.cones.rows if exact_escape(problem, x, eps) != 0 else 0):
        change = problem.exact_value(problem.boxes + i, x)
        if not fabs(problem.cones.spare[i] + rounded(change)) <= eps * change.terms:
            return False
    return True


def curved_error(problem: Problem, dual: bool) -> float:
    """What rounding can hide in the ray in `spare`, which is used up.

    On a curved boundary, an error of e across it allows one of sqrt(e) along it.
    """
    start, largest = problem.cones.start, 0.0
    for k in range(problem.cones.count):
        size = problem.cones.largest(k, problem.cones.spare)
        for i in range(start[k], start[k + 1]):
            problem.cones.spare[i] -= TOUCHING * size * problem.cones.unit[i]
    problem.cones.move_inside(problem.cones.spare, dual)
    for k in range(problem.cones.count):
        if problem.cones.moved[k] > 0:
            largest = max(problem.cones.largest(k, problem.cones.spare), largest)
    return sqrt(TOUCHING) * largest


def lean_inward(problem: Problem, ray: Point) -> None:
    """Move multipliers that have left their cones well inside again."""
    y, start = cython.address(ray.w[problem.boxes]), problem.cones.start
    problem.cones.move_inside(ray.w[problem.boxes :], True)
    for k in range(problem.cones.count):
        for i in range(start[k], start[k + 1]):
            y[i] += OVERSHOOT * problem.cones.moved[k] * problem.cones.unit[i] if y[i] != 0 else 0.0


def clip_to_domains(problem: Problem, x: Vec) -> None:
    """Keep a variable's sign where it is alone in a side of a cone, so that log(x) has a value."""
    first = problem.boxes - problem.n
    for i in range(problem.cones.rows):
        p = problem.At.start[first + i]
        if problem.cones.unit[i] > 0 and problem.At.start[first + i + 1] == p + 1:
            j, entry = problem.At.row[p], problem.At.value[p]
            if problem.upper[problem.boxes + i] == 0 and entry * x[j] > 0:
                x[j] = copysign(TINY, -entry)
                x[j] = x[j] if is_within_bounds(problem, j, x[j]) else 0.0


def is_within_bounds(problem: Problem, j: int, value: float) -> bool:
    """A variable's own, and those that are stated as rows."""
    for p in range(problem.A.start[j], problem.A.start[j + 1]):
        i, v = problem.A.row[p], problem.A.value[p] * value
        if problem.n + i < problem.boxes and problem.At.start[i + 1] == problem.At.start[i] + 1:
            if not problem.lower[problem.n + i] <= v <= problem.upper[problem.n + i]:
                return False
    return problem.lower[j] <= value <= problem.upper[j]
