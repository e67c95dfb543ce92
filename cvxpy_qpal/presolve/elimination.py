"""The problem that is left when a search has removed rows and columns.

Each variable that occurs in P is a constant plus a multiple of at most one kept variable:
x = Tu + offset. So the reduced Hessian is T'PT, which has no more entries than P.
"""

from __future__ import annotations

import cython
from cython.cimports.cvxpy_qpal.core.problem import Point, Reduction, new_problem
from cython.cimports.cvxpy_qpal.linalg.arrays import copy, fill, indices, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc, wrap_csc
from cython.cimports.cvxpy_qpal.presolve.search import Search
from cython.cimports.cvxpy_qpal.presolve.tape import Kind


class Elimination(Reduction):
    """Reduced line k is original line `kept[k]`.

    Row j of T holds `slope[j]` in column `place[j]`, or nothing if that is -1. The variables of
    column k run from `first_alias[k]` through `next_alias`.
    """

    def __init__(self, finished: Search) -> None:
        search = cython.cast(Search, finished)
        problem = search.problem
        self.original, self.tape, self.lasting = problem, search.tape, search.lasting
        self.kept, self.place = indices(search.lines), indices(search.lines)
        self.slope, self.gradient = vector(problem.n), vector(problem.n)
        self.scratch = vector(search.lines)
        n = cython.declare(cython.int, 0)
        size = cython.declare(cython.int, 0)
        for line in range(search.lines):
            self.place[line] = -1
            if search.graph.count[line] >= 0:
                self.place[line], self.kept[size] = size, line
                size += 1
                n += line < problem.n
        self.cursor = indices(size)
        A = self.kept_columns(search, n, size - n)
        self.first_alias, self.next_alias = indices(n), indices(problem.n)
        self.trace_aliases()
        for j in range(problem.n - 1, -1, -1):
            if self.place[j] >= 0:
                self.next_alias[j] = self.first_alias[self.place[j]] - 1
                self.first_alias[self.place[j]] = j + 1
        P = self.hessian_pattern(n)
        self.fill_hessian(P)
        self.reduced = new_problem(P, vector(n), A, A.transpose(), vector(size), vector(size))
        self.reduced.set_cones(problem.cones)
        self.fill_vectors()

    def kept_columns(self, search: Search, n: int, m: int) -> Csc:
        """The reduced A. `entries` tells where each of its values came from."""
        graph = search.graph
        start = indices(n + 1)
        for k in range(n):
            self.cursor[k] = start[k]
            start[k + 1] = start[k] + graph.count[self.kept[k]]
        A = wrap_csc(m, n, start, indices(start[n]), vector(start[n]))
        self.entries = indices(A.nnz)
        with cython.nogil:
            for i in range(m):
                link = graph.first[self.kept[n + i]]
                while link:
                    k = self.place[graph.other[link]]
                    p = self.cursor[k]
                    self.cursor[k] += 1
                    A.row[p], A.value[p], self.entries[p] = i, graph.value[link >> 1], link >> 1
                    link = graph.following[link]
        return A

    def trace_aliases(self) -> None:
        fill(self.slope, 1.0)
        for t in range(self.tape.length - 1, -1, -1):
            step = cython.address(self.tape.steps[t])
            if step.kind == Kind.ALIAS_COLUMN:
                term = self.tape.terms[step.first]
                self.place[step.line] = self.place[term.line]
                self.slope[step.line] = -term.value / step.pivot * self.slope[term.line]

    def hessian_pattern(self, n: int) -> Csc:
        """Storage for T'PT, with its column starts."""
        P = self.original.P
        start, seen = indices(n + 1), indices(n)
        for k in range(n):
            count = 0
            j = self.first_alias[k] - 1
            while j >= 0:
                for p in range(P.start[j], P.start[j + 1]):
                    i = self.place[P.row[p]]
                    if i >= 0 and seen[i] != k + 1:
                        seen[i] = k + 1
                        count += 1
                j = self.next_alias[j]
            start[k + 1] = start[k] + count
        return wrap_csc(n, n, start, indices(start[n]), vector(start[n]))

    def fill_hessian(self, P: Csc) -> None:
        """Write T'PT row by row, which leaves each column sorted."""
        for k in range(P.ncols):
            self.cursor[k] = P.start[k]
        for k in range(P.ncols):
            j = self.first_alias[k] - 1
            while j >= 0:
                for p in range(self.original.P.start[j], self.original.P.start[j + 1]):
                    other = self.original.P.row[p]
                    i = self.place[other]
                    if i < 0:
                        continue
                    value = self.original.P.value[p] * (self.slope[j] * self.slope[other])
                    end = self.cursor[i]
                    if end > P.start[i] and P.row[end - 1] == k:
                        P.value[end - 1] += value
                    else:
                        P.row[end], P.value[end], self.cursor[i] = k, value, end + 1
                j = self.next_alias[j]

    def fill_vectors(self) -> None:
        for k in range(self.reduced.n + self.reduced.m):
            self.reduced.lower[k] = self.tape.lower[self.kept[k]]
            self.reduced.upper[k] = self.tape.upper[self.kept[k]]
        for k in range(self.reduced.n):
            self.reduced.q[k] = self.tape.cost[self.kept[k]]
        if self.original.P.nnz == 0:
            return
        fill(self.gradient, 0.0)
        self.tape.undo_primal(self.gradient, 1.0)  # the offset, which adds T'P offset to q
        for j in range(self.original.n):
            if self.gradient[j] != 0:
                for p in range(self.original.P.start[j], self.original.P.start[j + 1]):
                    i = self.original.P.row[p]
                    if self.place[i] >= 0:
                        change = self.slope[i] * self.original.P.value[p] * self.gradient[j]
                        self.reduced.q[self.place[i]] += change

    def refresh(self, matrices_changed: bool) -> bool:
        """Follow a change in the original's values, if the steps still hold; say if they do."""
        if not (self.lasting and self.tape.replay(matrices_changed)):
            return False
        if matrices_changed:
            for p in range(self.reduced.A.nnz):
                self.reduced.A.value[p] = self.original.At.value[self.entries[p] - 1]
            self.reduced.A.transpose_values(self.reduced.At, self.cursor)
            self.trace_aliases()
            self.fill_hessian(self.reduced.P)
        self.fill_vectors()
        return True

    def reduce(self, original: Point, reduced: Point) -> None:
        copy(original.x, self.gradient)
        copy(original.w, self.scratch)
        self.tape.redo(self.gradient, self.scratch)
        for k in range(self.reduced.n):
            reduced.x[k] = self.gradient[self.kept[k]]
        for k in range(self.reduced.n + self.reduced.m):
            reduced.w[k] = self.scratch[self.kept[k]]

    def restore(self, reduced: Point, original: Point) -> None:
        self.spread_x(reduced, original, 1.0)
        self.original.multiply_hessian(original.x, self.gradient)
        self.tape.fold_gradient(self.gradient)
        self.spread_w(reduced, original, 1.0)

    def restore_multiplier_ray(self, reduced: Point, original: Point) -> None:
        self.spread_w(reduced, original, 0.0)

    def restore_direction(self, reduced: Point, original: Point) -> None:
        self.spread_x(reduced, original, 0.0)

    def spread_x(self, reduced: Point, original: Point, unit: float) -> None:
        for k in range(self.reduced.n):
            original.x[self.kept[k]] = reduced.x[k]
        self.tape.undo_primal(original.x, unit)

    def spread_w(self, reduced: Point, original: Point, unit: float) -> None:
        fill(original.w, 0.0)
        for k in range(self.reduced.n + self.reduced.m):
            original.w[self.kept[k]] = reduced.w[k]
        self.tape.undo_dual(original.w, self.gradient, unit, self.tape.length)
