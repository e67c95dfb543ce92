"""The loops over a problem's matrices that derivatives need. Vectors are NumPy arrays."""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Ints, Vec, fill, indices, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.libc.math import fabs

# Of the largest of their kind, on the scaled problem: a force and a distance that are rounding.
NO_FORCE = cython.declare(cython.double, 1e-14)
NO_DISTANCE = cython.declare(cython.double, 1e-12)
# The most that a cone's slack is resized. Without a limit, the noise at a tip would pass for a ray.
EVENED = cython.declare(cython.double, 1e3)


def gathered(matrix: Csc, x: Vec) -> np.ndarray:
    """M'x."""
    product = np.zeros(matrix.ncols)
    matrix.gather(x, product)
    return product


def gathered_at(matrix: Csc, x: Vec, columns: Ints) -> np.ndarray:
    """Some entries of M'x."""
    product = np.empty(columns.shape[0])
    out = cython.declare(Vec, product)
    for k in range(columns.shape[0]):
        out[k] = matrix.column_dot(columns[k], x)
    return product


def on_pattern(matrix: Csc, a: Vec, b: Vec, c: Vec, d: Vec) -> np.ndarray:
    """The entries of ab' + cd' at the places of the matrix's."""
    entries = np.empty(matrix.nnz)
    out = cython.declare(Vec, entries)
    for j in range(matrix.ncols):
        for p in range(matrix.start[j], matrix.start[j + 1]):
            out[p] = a[matrix.row[p]] * b[j] + c[matrix.row[p]] * d[j]
    return entries


def submatrix(matrix: Csc, rows: Ints, columns: Ints) -> Csc:
    """Both lists are in rising order. Stored zeros are left out."""
    place = indices(matrix.nrows)
    for k in range(rows.shape[0]):
        place[rows[k]] = k + 1
    return matrix.part(rows.shape[0], place, 1, columns, False)


def lone_variables(problem: Problem, entries: Ints) -> tuple[np.ndarray, np.ndarray]:
    """For each of these entries of v, the j and the a with which it is a x[j]. Else a is zero."""
    variables, factors = np.zeros(entries.shape[0], np.intc), np.ones(entries.shape[0])
    variable, factor = cython.declare(Ints, variables), cython.declare(Vec, factors)
    for k in range(entries.shape[0]):
        i, count = entries[k] - problem.n, 0
        if i < 0:
            variable[k] = entries[k]
            continue
        for p in range(problem.At.start[i], problem.At.start[i + 1]):
            if problem.At.value[p] != 0:
                variable[k], factor[k], count = problem.At.row[p], problem.At.value[p], count + 1
            if count > 1:
                break
        factor[k] = factor[k] if count == 1 else 0.0
    return variables, factors


def force_noise(problem: Problem, w: Vec) -> float:
    return NO_FORCE * max(norm_inf(w), norm_inf(problem.q))


def sort_sides(problem: Problem, v: Vec, w: Vec, firm: Vec, weak: Vec) -> int:
    """Mark the firm and the weak sides, as `release_eased` reads them. Count the weak ones.

    An equality is held at the side that its multiplier pushes on.
    """
    noise, near, count = force_noise(problem, w), NO_DISTANCE * norm_inf(v), 0
    for i in range(problem.boxes):
        above, below = problem.upper[i] - v[i], v[i] - problem.lower[i]
        if above + below <= 0 or fabs(w[i]) > max(below if w[i] < 0 else above, noise):
            firm[i] = -1.0 if w[i] < 0 else 1.0
        elif min(above, below) <= near:
            weak[i], count = -1.0 if below < above else 1.0, count + 1
    return count


def pair_cones(problem: Problem, slack: Vec, w: Vec) -> None:
    """Make the cones' slacks and multipliers complementary. A multiplier of noise becomes zero.

    The two are first brought nearer in size, or the error of the larger would wipe out the other.
    """
    noise, price, start = force_noise(problem, w), w[problem.boxes :], problem.cones.start
    ratio = vector(problem.cones.count)
    for k in range(ratio.shape[0]):
        of_s = norm_inf(slack[start[k] : start[k + 1]])
        of_z = norm_inf(price[start[k] : start[k + 1]])
        ratio[k] = min(max(of_z / of_s, 1.0 / EVENED), EVENED) if of_s > 0 else 1.0
        for i in range(start[k], start[k + 1]):
            slack[i] *= ratio[k]
    problem.cones.project(slack, price)
    for k in range(ratio.shape[0]):
        if norm_inf(price[start[k] : start[k + 1]]) <= noise:
            fill(price[start[k] : start[k + 1]], 0.0)
        for i in range(start[k], start[k + 1]):
            slack[i] /= ratio[k]


def release_eased(problem: Problem, firm: Vec, weak: Vec) -> int:
    """Clear the weak sides that one variable can leave, without meeting another or a firm one.

    Both vectors hold +1 for an upper bound, -1 for a lower and else 0. Return how many are cleared.
    """
    n, rows, cleared = problem.n, problem.boxes - problem.n, 0
    for j in range(n):
        if firm[j]:
            continue
        least, most = min(weak[j], 0.0), max(weak[j], 0.0)
        for p in range(problem.A.start[j], problem.A.start[j + 1]):
            i, entry = problem.A.row[p], problem.A.value[p]
            if i < rows and entry != 0:
                least = -1.0 if firm[n + i] else min(weak[n + i] * entry, least)
                most = 1.0 if firm[n + i] else max(weak[n + i] * entry, most)
            if least < 0 < most:
                break
        if (least < 0) != (most > 0):
            weak[j], cleared = 0.0, cleared + 1
            for p in range(problem.A.start[j], problem.A.start[j + 1]):
                if problem.A.row[p] < rows and problem.A.value[p] != 0:
                    weak[n + problem.A.row[p]] = 0.0
    return cleared
