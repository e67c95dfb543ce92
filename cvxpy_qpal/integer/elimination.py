"""Continuous variables that a relaxation can do without: helpers, copies, residuals and states."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import splu

from cvxpy_qpal.integer.model import Model, thinned

DENSE = (
    300  # variables that may always become a dense block; more only if there were as many entries
)
GROWTH = 1e4  # the most by which solving a chain of equalities may magnify their entries


def without_helpers(model: Model) -> Model:
    """Take out each costless variable that one inequality alone stops, and let that one bind.

    Such is the t in |x| <= t <= Mz, for any norm. The rows must be equalities or have only upper
    bounds, and the variable must have no bounds but rows.
    """
    A, rows, plain = model.A, model.rows, model.linear[model.rows]
    ease = cone_ease(model)
    pinned = model.column_sums(plain & (model.l[rows] > -np.inf)) > 0
    idle = is_free(model) & (model.q == 0) & ~pinned & (np.diff(model.P.indptr) == 0)
    rising = model.column_sums(plain & (A.data > 0)) + (ease < 0)
    falling = model.column_sums(plain & (A.data < 0)) + (ease > 0)
    lone = np.where(A.data > 0, rising[A.indices], falling[A.indices]) == 1
    short = (model.lengths[rows] <= 3) | ((rising + falling)[A.indices] <= 3)
    return solved_for(model, (idle & ~np.isnan(ease))[A.indices] & plain & lone & short)


def cone_ease(model: Model) -> np.ndarray:
    """The sign in which a variable can move for ever within its one second-order cone.

    It is 0 for a variable in no cone, and NaN if there is no such sign.
    """
    if model.cones is None:
        return np.zeros(model.n)
    cone, is_head = model.norm_rows()
    entries, inside = model.A.data, ~model.linear[model.rows]
    heads, tails = is_head[model.rows], inside & ~is_head[model.rows]
    own = np.full(model.n, -2)
    own[model.A.indices[heads]] = cone[model.rows[heads]]
    strays = model.column_sums(inside & (cone[model.rows] != own[model.A.indices]))
    head, tail = -model.column_sums(heads * entries), model.column_sums(tails * entries**2)
    return np.where((strays == 0) & (head**2 >= tail), np.sign(head), np.nan)


def without_copies(model: Model) -> Model:
    """Take out each free variable that an equality of two entries defines."""
    return solved_for(model, is_defined(model) & (model.lengths[model.rows] == 2))


def condensed(model: Model) -> Model:
    """Take out the free variables that equalities define, unless that fills in too much."""
    defined = is_defined(model)
    alone = defined & (model.column_sums(defined)[model.A.indices] == 1)
    for step in (solved_for, solved_together):
        entries = alone if step is solved_for else is_defined(model)
        touched = (model.row_sums(entries) > 0)[model.rows] & ~entries
        width = np.count_nonzero(model.column_sums(touched))
        if entries.any() and (width <= DENSE or width**2 <= 2 * (model.A.nnz + model.P.nnz)):
            model = step(model, entries)
    return model


def is_free(model: Model) -> np.ndarray:
    return ~model.whole & (model.lb == -np.inf) & (model.ub == np.inf)


def is_defined(model: Model) -> np.ndarray:
    """Which entries of A are those of a free variable in an equality."""
    return is_free(model)[model.A.indices] & ((model.l == model.u) & model.linear)[model.rows]


def solved_for(model: Model, pivots: np.ndarray) -> Model:
    """Solve rows, at their upper bounds, for some of these entries: those that do not interfere."""
    A, rows, places = model.A, model.rows, np.flatnonzero(pivots)
    if not places.size:
        return model
    places = places[np.argsort(np.bincount(A.indices)[A.indices[places]], kind="stable")]
    places = places[np.sort(np.unique(A.indices[places], return_index=True)[1])]
    places = places[np.unique(rows[places], return_index=True)[1]]
    chosen = np.bincount(A.indices[places], minlength=model.n) > 0
    places = places[model.row_sums(chosen[A.indices])[rows[places]] == 1]
    if not places.size:
        return model
    own, columns, entries = rows[places], A.indices[places], A.data[places]
    rest = A[own]
    rest.data /= np.repeat(-entries, np.diff(rest.indptr))
    rest = thinned(rest, ~chosen[rest.indices])
    return without_rows(model, own).substituted(columns, model.u[own] / entries, rest)


def solved_together(model: Model, pivots: np.ndarray) -> Model:
    """The same for equalities that form a system, as dynamics do, if it is well conditioned."""
    graph = thinned(model.A, pivots)
    graph.indices, graph.indptr = graph.indices.astype(np.intc), graph.indptr.astype(np.intc)
    partner = maximum_bipartite_matching(graph, perm_type="column")  # SciPy 1.13 needs 32 bits
    own = np.flatnonzero(partner >= 0)
    columns, rows = partner[own], model.A[own]
    rest = thinned(rows, np.bincount(columns, minlength=model.n)[rows.indices] == 0)
    used = np.unique(rest.indices)
    if own.size > 10 * DENSE or used.size > 2 * DENSE:
        return model
    try:
        factor = splu(rows[:, columns].tocsc())
    except RuntimeError:  # singular
        return model
    given = np.column_stack([-rest[:, used].toarray(), model.u[own]])
    solved = factor.solve(given)
    alone = np.abs(given).max(axis=0) / np.abs(rows[:, columns]).max(axis=1).min()
    if not np.all(np.abs(solved).max(axis=0) <= GROWTH * alone):
        return model
    part = sp.csr_array(solved[:, :-1])
    rest = sp.csr_array((part.data, used[part.indices], part.indptr), shape=rest.shape)
    return without_rows(model, own).substituted(columns, solved[:, -1], rest)


def without_rows(model: Model, rows: np.ndarray) -> Model:
    return model.with_rows(np.bincount(rows, minlength=model.l.size) == 0)
