"""Solves and backward passes on the values that cvxpylayers works out from a layer's parameters.

Those are the entries of P, of (q, offset) and of [M b], by columns, where Mx + b lies in the cones.
Our rows are -M, so that our multipliers are the duals that it expects.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from cvxpy.error import SolverError

from cvxpy_qpal.core.intake import RawCsc, RawCsr
from cvxpy_qpal.derivatives.native import WITH_A_SOLUTION
from cvxpy_qpal.derivatives.sensitivity import Sensitivity
from cvxpy_qpal.plugin.arrays import Arrays, Cached, ConeArrays, updated
from cvxpy_qpal.plugin.problem_data import cones_of
from cvxpy_qpal.result import Result
from cvxpy_qpal.solver import sensitivity_of


class Values(NamedTuple):
    """Of one item, or with a row for each item of a batch. P is None in a layer without one."""

    P: np.ndarray | None
    q: np.ndarray
    A: np.ndarray


def tracer(reduced: Any, shape: tuple[int, int]) -> sp.csr_array:
    """A matrix of the layer's pattern, whose entries count its values from 1."""
    if reduced.problem_data_index is None:
        return sp.csr_array(shape)
    rows, starts, _ = reduced.problem_data_index
    return sp.csc_array((1.0 + np.arange(rows.size), rows, starts), shape=shape).tocsr()


class Pattern:
    """Where the values go. Entry p of our P is the mean of the values at `own[p]` and `mirror[p]`.

    Entry p of our rows is value `entries[p]`, and row `sides[k]` has value `constants[k]` as b.
    """

    def __init__(self, context: Any) -> None:
        dims, n = context.cone_dims, context.q.shape[0] - 1
        if dims.psd:
            raise SolverError("QPPAL cannot solve this layer: it needs a semidefinite cone")
        self.cones, self.equalities, self.m = cones_of(dims), dims.zero, dims.zero + dims.nonneg
        height = self.m + (0 if self.cones is None else int(self.cones.sizes.sum()))
        P, both = tracer(context.reduced_P, (n, n)), tracer(context.reduced_A, (height, n + 1))
        self.P, self.rows, last = (P + 1j * P.T).tocsr(), both[:, :n], both[:, [n]].tocoo()
        self.P.sort_indices()
        self.own, self.mirror = self.P.data.real.astype(int), self.P.data.imag.astype(int)
        self.entries, self.constants = self.rows.data.astype(int) - 1, last.data.astype(int) - 1
        self.sides, self.counts = last.row, (P.nnz, both.nnz)

    def arrays(self, values: Values) -> Arrays:
        (height, n), m = self.rows.shape, self.m
        P = np.zeros(1) if values.P is None else np.concatenate([[0.0], values.P])
        hessian = RawCsc((n, n), *indices_of(self.P), 0.5 * (P[self.own] + P[self.mirror]))
        (starts, columns), entries = indices_of(self.rows), -values.A[self.entries]
        b, split, conic = np.zeros(height), starts[m], None
        b[self.sides] = values.A[self.constants]
        A = RawCsr((m, n), starts[: m + 1], columns[:split], entries[:split])
        if self.cones is not None:
            G = RawCsr((height - m, n), starts[m:] - split, columns[split:], entries[split:])
            conic = ConeArrays(G, b[m:], self.cones)
        l = np.where(np.arange(m) < self.equalities, b[:m], -np.inf)
        return Arrays(hessian, values.q[:n], A, l, b[:m], conic)

    def gradients(self, at: Sensitivity, dx: np.ndarray, dy: np.ndarray) -> Values:
        adjoint = at.backward(dx, np.concatenate([np.zeros(dx.size), dy]))
        P, A = np.zeros(self.counts[0] + 1), np.empty(self.counts[1])
        P[self.own] = adjoint.of_hessian()
        A[self.entries] = -adjoint.of_rows()
        A[self.constants] = (adjoint.lower + adjoint.upper)[dx.size :][self.sides]
        return Values(P[1:], np.append(adjoint.q, 0.0), A)


def indices_of(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    return matrix.indptr.astype(np.intc, copy=False), matrix.indices.astype(np.intc, copy=False)


class Solutions(NamedTuple):
    """Of a batch. Each sensitivity outlasts later solves, as a layer in a loop needs."""

    x: np.ndarray
    y: np.ndarray
    sensitivities: list[Sensitivity]
    has_hessian: bool


class Batches:
    """Keeps a solver for each place in a batch. A pickle or a deep copy leaves those out."""

    def __init__(self, pattern: Pattern, algorithm: str, settings: dict[str, object]) -> None:
        self.pattern, self.algorithm, self.settings = pattern, algorithm, settings
        self.cache: dict[int, Cached] = {}

    def __reduce__(self) -> tuple[type[Batches], tuple[Pattern, str, dict[str, object]]]:
        return Batches, (self.pattern, self.algorithm, self.settings)

    def solve(self, batch: Values, options: dict[str, object], needs_grad: bool) -> Solutions:
        if "algorithm" in options:
            raise ValueError("the algorithm is an argument of layer_solver, not one of solver_args")
        (height, n), count = self.pattern.rows.shape, len(batch.q)
        found = Solutions(np.empty((count, n)), np.empty((count, height)), [], batch.P is not None)
        for k in range(count):
            item = Values(None if batch.P is None else batch.P[k], batch.q[k], batch.A[k])
            result = self.solve_item(k, self.pattern.arrays(item), self.settings | options)
            found.x[k] = result.x
            found.y[k] = result.y if result.y_cones is None else np.append(result.y, result.y_cones)
            if needs_grad:
                found.sensitivities.append(sensitivity_of(self.cache[k].solver))
        return found

    def solve_item(self, k: int, arrays: Arrays, settings: dict[str, object]) -> Result:
        try:
            solver = updated(self.cache.pop(k, None), True, arrays, settings)
            solver = solver or arrays.new_solver(self.algorithm, **settings)
            result = solver.solve()
        except ValueError as error:
            error.add_note(f"That came from the solve of item {k} of the batch.")
            raise
        if result.status not in WITH_A_SOLUTION:
            raise SolverError(f"the solve of item {k} of the batch ended {result.status.value!r}")
        self.cache[k] = Cached(solver, arrays)
        return result

    def backward(self, found: Solutions, dx: np.ndarray, dy: np.ndarray) -> Values:
        items = map(self.pattern.gradients, found.sensitivities, dx, dy)
        P, q, A = (np.array(parts) for parts in zip(*items, strict=True))
        return Values(P if found.has_hessian else None, q, A)
