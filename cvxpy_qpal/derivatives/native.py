"""Derivatives in the terms of `Solver`: its checked input, and its separate A and G."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from cvxpy_qpal.core.cone_intake import read_rows
from cvxpy_qpal.core.intake import Matrix, read_hessian, read_vector
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.derivatives.loops import gathered
from cvxpy_qpal.derivatives.sensitivity import Change, Sensitivity
from cvxpy_qpal.driver.finding import Finding
from cvxpy_qpal.driver.forms import ENTRIES, Form
from cvxpy_qpal.result import Derivative, Gradients, Status

WITH_A_SOLUTION = Status.OPTIMAL, Status.INACCURATE


def require_solution(found: Finding | None, form: Form) -> Finding:
    if found is None:
        raise ValueError("derivatives need a solve of the present data: call solve() first")
    if found.nodes is not None:
        raise ValueError("a problem with integers has no derivatives")
    if form != ENTRIES:
        raise ValueError("derivatives need the entries of P, which an InverseHessian does not give")
    if found.status not in WITH_A_SOLUTION:
        raise ValueError(
            f"derivatives need an optimal solve, and the last was {found.status.value!r}"
        )
    return found


def read(sizes: tuple[int, ...], **given: ArrayLike | None) -> np.ndarray:
    """The vectors end to end, each zero if it is None."""
    parts = zip(given.items(), sizes, strict=True)
    return np.concatenate(
        [
            read_vector(name, 0.0 if part is None else part, size, True)
            for (name, part), size in parts
        ]
    )


def sizes_of(problem: Problem) -> tuple[int, int, int]:
    """Of x, of the rows of A and of those of G."""
    return problem.n, problem.boxes - problem.n, problem.n + problem.m - problem.boxes


def gradients(
    sensitivity: Sensitivity,
    problem: Problem,
    dx: ArrayLike | None,
    dy: ArrayLike | None,
    dz: ArrayLike | None,
    dy_cones: ArrayLike | None,
) -> Gradients:
    n, m, k = sizes_of(problem)
    found = sensitivity.backward(
        read((n,), dx=dx), read((n, m, k), dz=dz, dy=dy, dy_cones=dy_cones)
    )
    P, rows = problem.P.to_scipy(), problem.At.to_scipy().T
    P.data, rows.data = found.of_hessian(), found.of_rows()
    (lb, l, _), (ub, u, h) = (np.split(side, [n, n + m]) for side in (found.lower, found.upper))
    if not problem.has_cones:
        return Gradients(P, found.q, rows, l, u, lb, ub)
    return Gradients(P, found.q, rows[:m], l, u, lb, ub, rows[m:], h)


def derivative(
    sensitivity: Sensitivity,
    problem: Problem,
    matrices: tuple[Matrix | None, Matrix | None, Matrix | None],
    vectors: tuple[ArrayLike | None, ...],
) -> Derivative:
    """For changes of P, A and G, and of q, l, u, lb, ub and h."""
    (n, m, k), (P, A, G), (q, l, u, lb, ub, h) = sizes_of(problem), matrices, vectors
    if not problem.has_cones and (G is not None or h is not None):
        raise ValueError("this Solver has no cones, so no G or h to change")
    gradient, Ax = read((n,), q=q), np.zeros(m + k)
    if P is not None:
        gradient += gathered(read_hessian(P, n), sensitivity.x)
    for name, given, own in (("A", A, slice(0, m)), ("G", G, slice(m, m + k))):
        if given is not None:
            transposed: sp.csc_array = read_rows(name, given, n, own.stop - own.start).to_scipy()
            gradient += transposed @ sensitivity.y[own]
            Ax[own] = sensitivity.x @ transposed
    lower, upper = read((n, m, k), lb=lb, l=l, h=h), read((n, m, k), ub=ub, u=u, h=h)
    dx, dw = sensitivity.forward(Change(gradient, Ax, lower, upper))
    dz, dy, dy_cones = np.split(dw, [n, n + m])
    return Derivative(dx, dy, dz, dy_cones if problem.has_cones else None)
