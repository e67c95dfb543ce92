"""For callers in Python: points and rays taken through a `Reduction`, and evaluated."""

from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_point


def evaluate(problem: Problem, point: Point) -> None:
    problem.evaluate(point)


def carry_forward(reduction: Reduction, original: Point, reduced: Point) -> None:
    reduction.reduce(original, reduced)


def carry_back(reduction: Reduction, reduced: Point, original: Point) -> None:
    reduction.restore(reduced, original)


def carry_back_conflict(reduction: Reduction, reduced: Point, original: Point) -> None:
    reduction.restore_multiplier_ray(reduced, original)


def carry_back_direction(reduction: Reduction, reduced: Point, original: Point) -> None:
    reduction.restore_direction(reduced, original)


def carried(reduction: Reduction, original: Point) -> Point:
    """A new point of the reduced problem."""
    reduced = new_point(reduction.reduced.n, reduction.reduced.m)
    reduction.reduce(original, reduced)
    return reduced
