"""The first point of an interval at which a polynomial turns negative.

The paper counts roots with Sturm sequences, and needs a second method for when the Euclidean
algorithm breaks down. Sign changes of Bernstein coefficients bound the count as well, and halving
the interval takes only averages, which cannot break down. Coefficients are in ascending order.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec
from cython.cimports.cvxpy_qpal.solvers.cqp.roots import MAX_DEGREE, Polynomial
from cython.cimports.libc.math import INFINITY, fabs

RESOLUTION = cython.declare(cython.double, 1e-14)  # rounding hides any finer detail of a root
MOST_STEPS = cython.declare(cython.int, 100)  # twice what bisection needs to resolve [0, 1]


def horner(p: cython.p_double, degree: int, x: float) -> float:
    value = p[degree]
    for j in range(degree - 1, -1, -1):
        value = value * x + p[j]
    return value


def first_root(p: cython.p_double, degree: int, limit: float) -> float:
    """The largest x <= limit with p >= 0 on [0, x], given that p(0) >= 0."""
    hull = cython.declare(Polynomial)
    weight = 1.0
    for j in range(degree):
        hull[j] = p[j] * weight  # limit^j over the binomial coefficient
        weight *= limit * (j + 1) / (degree - j)
    hull[degree] = p[degree] * weight
    for i in range(degree):
        for j in range(degree, i, -1):
            hull[j] += hull[j - 1]
    return min(isolate(p, hull, degree, 0.0, limit), limit)


def isolate(
    p: cython.p_double, hull: cython.p_double, degree: int, low: float, high: float
) -> float:
    """The first root in [low, high], where p has the Bernstein coefficients `hull`; or infinity."""
    changes = cython.declare(cython.int, 0)
    for j in range(degree):
        changes += (hull[j] < 0) != (hull[j + 1] < 0)
    if changes == 0:
        return INFINITY
    if changes == 1:
        return refine(p, degree, low, high)
    if high - low <= RESOLUTION:
        return low
    left = cython.declare(Polynomial)
    right = cython.declare(Polynomial)
    for j in range(degree + 1):
        right[j] = hull[j]
    for i in range(degree + 1):  # de Casteljau's subdivision
        left[i] = right[0]
        for j in range(degree - i):
            right[j] = 0.5 * (right[j] + right[j + 1])
    middle = 0.5 * (low + high)
    root = isolate(p, left, degree, low, middle)
    return root if root < INFINITY else isolate(p, right, degree, middle, high)


def refine(p: cython.p_double, degree: int, low: float, high: float) -> float:
    """Newton's method, kept inside a bracket with p(low) >= 0 > p(high)."""
    x = 0.5 * (low + high)
    for _ in range(MOST_STEPS):
        value, slope = p[degree], 0.0
        for j in range(degree - 1, -1, -1):
            slope = slope * x + value
            value = value * x + p[j]
        if value < 0:
            high = x
        else:
            low = x
        guess = x - value / slope
        if fabs(guess - x) <= RESOLUTION * x and slope < 0:
            return min(guess, x)
        if high - low <= RESOLUTION * high:
            break
        x = guess if low < guess < high else 0.5 * (low + high)
    return low


def smallest_root(coefficients: Vec, limit: float) -> float:
    """`first_root`, for tests."""
    if not 0 < coefficients.shape[0] <= MAX_DEGREE + 1:
        raise ValueError(f"the degree must be from 0 to {MAX_DEGREE}")
    return first_root(cython.address(coefficients[0]), coefficients.shape[0] - 1, limit)
