"""Checked copies between NumPy arrays and the compiled problem. Lengths are checked before."""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.core.certificates import least_conflict, rounding_level
from cython.cimports.cvxpy_qpal.core.problem import (
    Point,
    Problem,
    new_point,
    new_problem,
)
from cython.cimports.cvxpy_qpal.linalg.arrays import (
    Ints,
    Vec,
    copy,
    fill,
    indices,
    same,
    to_numpy,
    vector,
)
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, blank_csc, new_csc
from cython.cimports.libc.math import INFINITY, fabs

NO_BOUND = cython.declare(cython.double, 1e20)  # the customary spelling of an absent bound


class NotFinite(ValueError):
    """The data hold a NaN, or an infinity where none may be."""


def import_matrix(
    name: str, nrows: int, ncols: int, start: Ints, row: Ints, value: Vec
) -> Csc | None:
    """Copy compressed columns; None if their rows are unsorted or repeated."""
    if start.shape[0] != ncols + 1 or start[0] != 0:
        raise ValueError(f"{name} has a malformed index pointer")
    for j in range(ncols):
        if not start[j] <= start[j + 1] <= min(row.shape[0], value.shape[0]):
            raise ValueError(f"{name} has a malformed index pointer")
    matrix = blank_csc(nrows, ncols, start[ncols])
    ordered = cython.declare(cython.bint, True)
    for j in range(ncols):
        matrix.start[j + 1] = start[j + 1]
        previous = -1
        for p in range(start[j], start[j + 1]):
            i = row[p]
            if not 0 <= i < nrows:
                raise ValueError(f"{name} has an index outside its shape: {i}")
            if not fabs(value[p]) < INFINITY:
                raise NotFinite(f"{name} has an entry that is NaN or infinite")
            ordered &= previous < i
            previous = i
            matrix.row[p] = i
            matrix.value[p] = value[p]
    return matrix if ordered else None


def is_symmetric(matrix: Csc) -> bool:
    """Whether a square matrix equals its transpose, in pattern and in value."""
    seen = indices(matrix.ncols)
    for j in range(matrix.ncols):
        for p in range(matrix.start[j], matrix.start[j + 1]):
            i = matrix.row[p]
            mirror = matrix.start[i] + seen[i]
            if mirror == matrix.start[i + 1] or matrix.row[mirror] != j:
                return False
            if matrix.value[mirror] != matrix.value[p]:
                return False
            seen[i] += 1
    return True


def same_pattern(first: Csc, second: Csc) -> bool:
    if first.nnz != second.nnz:
        return False
    for j in range(first.ncols):
        if first.start[j] != second.start[j]:
            return False
    for p in range(first.nnz):
        if first.row[p] != second.row[p]:
            return False
    return True


def copy_values(source: Csc, target: Csc, transposed: Csc | None) -> bool:
    """Copy to a matrix of the same pattern and to its transpose, if any; True if they changed."""
    if same(source.value, target.value):
        return False
    copy(source.value, target.value)
    if transposed is not None:
        target.transpose_values(transposed, indices(target.nrows))
    return True


def assemble(P: Csc, matrix: Csc, transposed: bool) -> Problem:
    """A problem with no cost and no bounds. `matrix` is A, or A' if `transposed`."""
    A, At = matrix, matrix.transpose()
    if transposed:
        A, At = At, A
    lower, upper = vector(A.nrows + A.ncols), vector(A.nrows + A.ncols)
    fill(lower, -INFINITY)
    fill(upper, INFINITY)
    return new_problem(P, vector(A.ncols), A, At, lower, upper)


def check_vector(name: str, values: Vec, finite: bool) -> int:
    for i in range(values.shape[0]):
        if values[i] != values[i]:
            raise NotFinite(f"{name}[{i}] is NaN")
        if finite and fabs(values[i]) == INFINITY:
            raise NotFinite(f"{name}[{i}] is infinite")
    return 0


def store_cost(problem: Problem, q: Vec) -> None:
    for j in range(problem.n):
        problem.q[j] = q[j]


def store_bounds(problem: Problem, values: Vec, offset: int, upper: bool) -> None:
    for i in range(values.shape[0]):
        if upper:
            problem.upper[offset + i] = values[i] if values[i] < NO_BOUND else INFINITY
        else:
            problem.lower[offset + i] = values[i] if values[i] > -NO_BOUND else -INFINITY


def store_constants(problem: Problem, h: Vec) -> None:
    for i in range(h.shape[0]):
        problem.lower[problem.boxes + i] = problem.upper[problem.boxes + i] = h[i]


def copy_vectors(source: Problem, target: Problem) -> None:
    """Into a new problem, which also gets the cones."""
    target.set_cones(source.cones)
    copy(source.q, target.q)
    copy(source.lower, target.lower)
    copy(source.upper, target.upper)


def without_objective(problem: Problem) -> Problem:
    """The same constraints, shared."""
    n, lower, upper = problem.n, problem.lower, problem.upper
    bare = new_problem(new_csc(n, n, 0), vector(n), problem.A, problem.At, lower, upper)
    bare.set_cones(problem.cones)
    return bare


def crossed_bounds(problem: Problem) -> list[int]:
    """The entries of v whose interval holds no number, by more than rounding explains."""
    crossed, level = [], -1.0
    for i in range(problem.n + problem.m):
        low, high = problem.lower[i], problem.upper[i]
        if low == INFINITY or high == -INFINITY:
            crossed.append(i)
        elif low > high:
            level = rounding_level(problem) if level < 0 else level
            if low - high > max(least_conflict(fabs(low) + fabs(high), 2.0), level):
                crossed.append(i)
    return crossed


def store_guess(problem: Problem, point: Point, x: Vec, y: Vec) -> None:
    """Set x and y, and the z that they imply for the variables on a bound."""
    for j in range(problem.n):
        point.x[j] = x[j]
    for i in range(problem.m):
        point.y[i] = y[i]
    problem.evaluate(point)
    for j in range(problem.n):
        pushed = x[j] - point.stationarity[j]
        point.z[j] = pushed - min(max(pushed, problem.lower[j]), problem.upper[j])


def clone_point(point: Point) -> Point:
    twin = new_point(point.x.shape[0], point.y.shape[0])
    twin.assign(point)
    return twin


def export_point(point: Point) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Copies of x, y and z."""
    for i in range(point.v.shape[0]):  # -0.0 would read as a negative weight
        point.v[i] += 0.0
        point.w[i] += 0.0
    return to_numpy(point.x), to_numpy(point.y), to_numpy(point.z)
