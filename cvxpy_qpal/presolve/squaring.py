"""QPs in disguise: a second-order cone (ct, r) whose t is there only to be squared or minimised.

With r = h - Gx as new variables, the cone's tail becomes the equalities Gx + r = h. A cost pt^2 / 2
becomes (p / c^2) |r|^2 / 2. If t is the `lone` cost, |r|^2 / 2 has the same minimisers, and its
multipliers are the norm's times |r|. Other cones stay as they are.
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.cones.product import ConeKind
from cython.cimports.cvxpy_qpal.core.problem import Point, Problem, Reduction, new_problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy, dot, fill, indices, scale, vector
from cython.cimports.cvxpy_qpal.linalg.csc import new_csc
from cython.cimports.libc.math import INFINITY, sqrt

# A norm below this share of its terms, or a cost below the second level, is zero but for rounding.
ZERO_NORM = cython.declare(cython.double, 1e-12)
ZERO_COST = cython.declare(cython.double, 1e-14)


class Squaring(Reduction):
    """Cone k goes if weights[k], the curvature of its r, is positive. Its t stays, fixed at zero.

    Row i becomes row place[i], and gains the variable residual[i] if that is not zero.
    """

    def __init__(self, problem: Problem, weights: Vec) -> None:
        self.original, self.weights, self.lone = problem, weights, only_cost(problem)
        self.place, self.residual = indices(self.original.m), indices(self.original.m)
        self.build()

    def order_rows(self) -> int:
        """Put the cones that stay last, and return how many variables there are."""
        given, cones = self.original, self.original.cones
        rows, n = given.boxes - given.n, given.n
        for i in range(rows):
            self.place[i] = i
        for stays in range(2):
            for k in range(cones.count):
                if (self.weights[k] == 0) == stays:
                    for i in range(head_row(given, k), head_row(given, k + 1)):
                        self.place[i], rows = rows, rows + 1
                        if not stays and i > head_row(given, k):
                            self.residual[i], n = n, n + 1
        return n

    def build(self) -> int:
        given, cones, n = self.original, self.original.cones, self.order_rows()
        At = new_csc(n, given.m, given.At.nnz + n - given.n)
        for i in range(given.m):
            length = given.At.start[i + 1] - given.At.start[i]
            At.start[self.place[i] + 1] = length + min(self.residual[i], 1)
        for i in range(given.m):
            At.start[i + 1] += At.start[i]
        P, size = new_csc(n, n, given.P.nnz + n - given.n), n + given.m
        self.reduced = new_problem(
            P, vector(n), new_csc(given.m, n, 0), At, vector(size), vector(size)
        )
        self.fill_matrices()
        self.fill_vectors()
        done = self.reduced
        self.reduced = new_problem(P, done.q, At.transpose(), At, done.lower, done.upper)
        if (kept := np.flatnonzero(np.asarray(self.weights) == 0)).size:
            self.reduced.set_cones(cones.subset(kept))
        return 0

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow the original's values; True if they no longer disguise the same QP."""
        weights = square_weights(self.original)
        for k in range(weights.shape[0]):
            if (weights[k] > 0) != (self.weights[k] > 0):
                return True
        if only_cost(self.original) != self.lone:
            return True
        self.weights = weights
        if matrices_changed:
            self.fill_matrices()
            self.reduced.At.transpose_values(self.reduced.A, indices(self.reduced.n))
        self.fill_vectors()
        return False

    def fill_matrices(self) -> None:
        n, nnz = self.original.n, self.original.P.nnz
        for i in range(self.original.m):
            place = self.reduced.At.start[self.place[i]]
            for p in range(self.original.At.start[i], self.original.At.start[i + 1]):
                self.reduced.At.row[place] = self.original.At.row[p]
                self.reduced.At.value[place] = self.original.At.value[p]
                place += 1
            if self.residual[i]:
                self.reduced.At.row[place], self.reduced.At.value[place] = self.residual[i], 1.0
        for j in range(self.reduced.n + 1):
            self.reduced.P.start[j] = self.original.P.start[j] if j < n else nnz + j - n
        for p in range(self.reduced.P.nnz):
            self.reduced.P.row[p] = self.original.P.row[p] if p < nnz else n + p - nnz
        copy(self.original.P.value, self.reduced.P.value)
        for k in range(self.weights.shape[0]):
            for i in range(head_row(self.original, k), head_row(self.original, k + 1)):
                if self.residual[i]:
                    self.reduced.P.value[nnz + self.residual[i] - n] = self.weights[k]

    def fill_vectors(self) -> None:
        n, wide = self.original.n, self.reduced.n
        fill(self.reduced.lower[:wide], -INFINITY)
        fill(self.reduced.upper[:wide], INFINITY)
        copy(self.original.q, self.reduced.q)
        for i in range(n + self.original.m):
            place = i if i < n else wide + self.place[i - n]
            self.reduced.lower[place] = self.original.lower[i]
            self.reduced.upper[place] = self.original.upper[i]
        for k in range(self.weights.shape[0]):
            if self.weights[k] > 0:
                t, head = (
                    head_variable(self.original, k),
                    wide + self.place[head_row(self.original, k)],
                )
                self.reduced.lower[t] = self.reduced.upper[t] = self.reduced.q[t] = 0.0
                self.reduced.lower[head], self.reduced.upper[head] = -INFINITY, INFINITY

    def price_of(self, k: int) -> float:
        """The cost of a unit of the norm, for the cone of the lone cost."""
        entry = self.original.At.value[self.original.At.start[head_row(self.original, k)]]
        return -self.original.q[self.lone] / entry

    def set_head(self, k: int, point: Point) -> float:
        """Set t from the rest of x, and return |r|."""
        head, total = head_row(self.original, k), 0.0
        for i in range(head + 1, head_row(self.original, k + 1)):
            h = self.original.upper[self.original.n + i]
            total += (h - self.original.At.column_dot(i, point.x)) ** 2
        entry = self.original.At.value[self.original.At.start[head]]
        point.x[head_variable(self.original, k)] = -sqrt(total) / entry
        return sqrt(total)

    def reduce(self, original: Point, reduced: Point) -> None:
        n = self.original.n
        copy(original.x, reduced.x)
        fill(reduced.z, 0.0)
        copy(original.z, reduced.z)
        for i in range(self.original.m):
            reduced.y[self.place[i]] = original.y[i]
            if self.residual[i]:
                value = self.original.At.column_dot(i, original.x)
                reduced.x[self.residual[i]] = self.original.upper[n + i] - value
        for k in range(self.weights.shape[0] if self.lone >= 0 else 0):
            if self.weights[k] > 0:
                scale(reduced.w, sqrt(dot(reduced.x[n:], reduced.x[n:])) / self.price_of(k))

    def restore(self, reduced: Point, original: Point) -> None:
        copy(reduced.x[: self.original.n], original.x)
        self.restore_multiplier_ray(reduced, original)
        for k in range(self.weights.shape[0]):
            if self.weights[k] > 0:
                head, end = head_row(self.original, k), head_row(self.original, k + 1)
                length = self.set_head(k, original)
                price = self.weights[k] * length
                if self.lone >= 0:
                    price = self.price_of(k)
                    zero = max(
                        ZERO_NORM * cone_terms(self.original, k, original.x), ZERO_COST / price
                    )
                    found = sqrt(dot(original.y[head:end], original.y[head:end]))
                    scale(original.w, price / found if length > zero and found > 0 else 0.0)
                original.y[head] = price

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        copy(reduced.z[: self.original.n], original.z)
        for i in range(self.original.m):
            original.y[i] = reduced.y[self.place[i]]
        for k in range(self.weights.shape[0]):
            if self.weights[k] > 0:
                original.z[head_variable(self.original, k)] = 0.0

    def restore_direction(self, reduced: Point, original: Point) -> None:
        """A direction has Pd = 0, so r and t stay."""
        copy(reduced.x[: self.original.n], original.x)


def may_disguise(problem: Problem) -> bool:
    """A glance at a problem before presolve, where the square may be that of a copy of t."""
    lone = only_cost(problem)
    for k in range(problem.cones.count):
        t = head_variable(problem, k)
        if t < 0 or (problem.q[t] != 0 and t != lone):
            continue
        if t == lone or problem.P.start[t + 1] > problem.P.start[t]:
            return True
        for p in range(problem.A.start[t], problem.A.start[t + 1]):
            i = problem.A.row[p]
            if problem.At.start[i + 1] - problem.At.start[i] == 2:
                return True
    return False


def find_squares(problem: Problem) -> Squaring | None:
    weights = square_weights(problem)
    return Squaring(problem, weights) if np.any(weights) else None


def square_weights(problem: Problem) -> Vec:
    """For each cone, the curvature that can replace it, or zero."""
    weights, lone, P = vector(problem.cones.count), only_cost(problem), problem.P
    for k in range(problem.cones.count):
        t = head_variable(problem, k)
        if t < 0 or problem.A.start[t + 1] - problem.A.start[t] > 1:
            continue
        c, first = -problem.A.value[problem.A.start[t]], P.start[t]
        near, far = problem.lower[t], problem.upper[t]
        if c < 0:
            near, far = -far, -near
        if near > 0 or far < INFINITY:
            continue
        if t == lone:
            weights[k] = 1.0 if problem.q[t] * c > 0 else 0.0
        elif problem.q[t] == 0 and P.start[t + 1] == first + 1 and P.row[first] == t:
            weights[k] = max(P.value[first], 0.0) / (c * c)
    return weights


def head_row(problem: Problem, k: int) -> int:
    return problem.boxes - problem.n + problem.cones.start[k]


def cone_terms(problem: Problem, k: int, x: Vec) -> float:
    """The largest sum of the terms in a row of cone k."""
    terms = 0.0
    for i in range(head_row(problem, k), head_row(problem, k + 1)):
        terms = max(problem.At.absolute_dot(i, x), terms)
    return terms


def head_variable(problem: Problem, k: int) -> int:
    """The variable of which a second-order cone's head is a multiple, or -1."""
    i = head_row(problem, k)
    first = problem.At.start[i]
    if problem.cones.kind[k] != ConeKind.SECOND_ORDER or problem.At.start[i + 1] != first + 1:
        return -1
    if problem.upper[problem.n + i] != 0 or problem.At.value[first] == 0:
        return -1
    return problem.At.row[first]


def only_cost(problem: Problem) -> int:
    """The variable of which the whole objective is a multiple, or -1."""
    found = -1
    for j in range(problem.n):
        if problem.q[j] != 0:
            if found >= 0:
                return -1
            found = j
    for p in range(problem.P.nnz):
        if problem.P.value[p] != 0:
            return -1
    return found
