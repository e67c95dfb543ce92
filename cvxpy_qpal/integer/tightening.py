"""Presolve that respects integrality. It keeps every assignment of the integers, and its cost.

The integer variables keep their places and their values, so nothing has to be carried back: the
others are solved for again, on the user's data.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.cones.product import ConeKind
from cvxpy_qpal.integer.domain import Domain
from cvxpy_qpal.integer.elimination import without_copies, without_helpers
from cvxpy_qpal.integer.model import OF_A_STEP, ROUNDING, Model, thinned, transposed

ROUNDS = 3  # of turning rows into bounds, and fixed variables into constants
LONG_ROW = 10  # entries, beyond which a row with a free variable is not propagated in the tree


def tightened(model: Model) -> Model | None:
    """None if no assignment is feasible."""
    model = without_helpers(one_sided(model))
    if model.cones is not None:
        model = without_copies(model)
    for _ in range(ROUNDS):
        model = with_bounds(model)
        fixed = (model.lb == model.ub) & ~model.whole & (model.lb != 0)
        model = model.shifted(np.where(fixed, model.lb, 0.0))
        model = model.without((model.lb == model.ub) & ~model.whole)
        if not np.any(model.linear & (model.lengths == 1)):
            break
    model = with_whole_sides(inside_logarithms(with_plain_balls(model)))
    if np.any(model.lb > model.ub, where=model.whole) or np.any(model.l > model.u):
        return None
    domain = new_domain(model, model.linear & (model.lengths > 0))
    if not domain.propagate():
        return None
    return with_smaller_entries(model, np.array(domain.lower), np.array(domain.upper))


def new_domain(model: Model, rows: np.ndarray) -> Domain:
    part = model.with_rows(rows)
    whole = model.whole.astype(np.intc)
    return Domain(transposed(part.A), part.l, part.u, model.lb, model.ub, whole)


def tree_domain(model: Model) -> Domain:
    """Without the long rows that only define a variable: they cost much and tell little."""
    free = (model.lb == -np.inf) & (model.ub == np.inf) & ~model.whole
    defining = (model.row_sums(free[model.A.indices]) > 0) & (model.lengths > LONG_ROW)
    return new_domain(model, model.linear & ~defining & (model.lengths > 0))


def one_sided(model: Model) -> Model:
    """Make every linear row an equality, or give it only an upper bound."""
    l, u = np.minimum(model.l, model.u), model.u
    below, kept = (l > -np.inf) & (l < u), u < np.inf
    if not below.any():
        return replace(model, l=l).with_rows(kept)
    A = sp.vstack([-model.A[below], model.A[kept]], format="csr")
    lower = np.concatenate([np.full(below.sum(), -np.inf), np.where(below, -np.inf, l)[kept]])
    return replace(model, A=A, l=lower, u=np.concatenate([-l[below], u[kept]]))


def with_bounds(model: Model) -> Model:
    """Turn the rows of one entry into bounds, and round those of the integers."""
    single = model.linear & (model.lengths == 1)
    places = model.A.indptr[:-1][single]
    columns, ends = model.A.indices[places], np.array([model.l, model.u])[:, single]
    entries, whole = model.A.data[places], model.whole[columns]
    low, high = np.sort(ends / entries, axis=0)
    low[whole] = -rounded_down(-low[whole], entries[whole])
    high[whole] = rounded_down(high[whole], entries[whole])
    lb, ub = model.lb.copy(), model.ub.copy()
    np.maximum.at(lb, columns, low)
    np.minimum.at(ub, columns, high)
    lb[model.whole], ub[model.whole] = (
        -rounded_down(-lb[model.whole]),
        rounded_down(ub[model.whole]),
    )
    # Bounds that cross are left to the solves, which tell rounding from a conflict.
    crossed = ~model.whole & (lb > ub)
    lb, ub = np.where(crossed, model.lb, lb), np.where(crossed, model.ub, ub)
    single[single] = ~crossed[columns]
    return replace(model, lb=lb, ub=ub).with_rows(~single)


def rounded_down(bounds: np.ndarray, entries: np.ndarray | float = 1.0) -> np.ndarray:
    """As far as a row with such an entry needs, and does not forgive."""
    room = OF_A_STEP / np.maximum(np.abs(entries), 1.0) + ROUNDING * np.abs(bounds)
    return np.floor(bounds + np.minimum(room, 0.25)) + 0.0


def inside_logarithms(model: Model) -> Model:
    """An integer under a logarithm cannot make it zero, though no certificate would prove so."""
    y = model.heads(ConeKind.EXPONENTIAL) + 1
    if not y.size:
        return model
    z = y[(model.lengths[y] == 0) & (model.u[y] > 0) & (model.lengths[y + 1] == 1)] + 1
    z = z[model.whole[model.A.indices[model.A.indptr[z]]]]
    columns, entries = model.A.indices[model.A.indptr[z]], model.A.data[model.A.indptr[z]]
    most, lb, ub = np.ceil(model.u[z] / np.abs(entries)) - 1.0, model.lb.copy(), model.ub.copy()
    np.minimum.at(ub, columns[entries > 0], most[entries > 0])
    np.maximum.at(lb, columns[entries < 0], -most[entries < 0])
    return replace(model, lb=lb, ub=ub)


def with_plain_balls(model: Model) -> Model:
    """|(c, r)| <= t for constants c and t, as CVXPY bounds a square, is a plain ball."""
    if model.cones is None:
        return model
    cone, is_head = model.norm_rows()
    constant, h = (cone >= 0) & (model.lengths == 0), model.u.copy()
    heads, tails = np.flatnonzero(constant & is_head), np.flatnonzero(constant & ~is_head)
    rest = np.sqrt(np.bincount(cone[tails], h[tails] ** 2, model.cones.count))[cone[heads]]
    heads, rest = heads[h[heads] > rest], rest[h[heads] > rest]
    h[heads] = np.sqrt((h[heads] - rest) * (h[heads] + rest))
    h[tails[np.isin(cone[tails], cone[heads])]] = 0.0
    return replace(model, l=np.where(model.linear, model.l, h), u=h)


def with_whole_sides(model: Model) -> Model:
    """A row of whole entries on integers takes only multiples of their greatest common divisor."""
    A = model.A
    exact = model.whole[A.indices] & (A.data == np.rint(A.data)) & (np.abs(A.data) < 2.0**53)
    rows = model.linear & (model.row_sums(exact) == model.lengths) & (model.lengths > 0)
    if not rows.any():
        return model
    part = thinned(A, rows[model.rows])
    divisor = np.gcd.reduceat(np.abs(part.data).astype(np.int64), part.indptr[:-1][rows])
    l, u = model.l.copy(), model.u.copy()
    l[rows] = -divisor * rounded_down(-l[rows] / divisor, divisor)
    u[rows] = divisor * rounded_down(u[rows] / divisor, divisor)
    return replace(model, l=l, u=u)


def with_smaller_entries(model: Model, lb: np.ndarray, ub: np.ndarray) -> Model:
    """Cut each big M down to what its row can need, between these implied bounds.

    If a row can exceed its bound by e at most, a step of an integer with a larger entry makes it
    hold. So does a step of size e (Savelsbergh, "Preprocessing and probing techniques", 1994).
    """
    A, rows, columns = model.A, model.rows, model.A.indices
    peak = np.where(A.data > 0, ub[columns], lb[columns])
    excess = (model.row_sums(A.data * peak) - model.u)[rows]
    room = ROUNDING * model.row_sums(np.abs(A.data * peak))
    excess += room[rows]
    large = model.whole[columns] & (model.l[rows] == -np.inf) & (lb < ub)[columns]
    large &= (1.001 * excess < np.abs(A.data)) & (excess > 0)
    data = np.where(large, np.copysign(excess, A.data), A.data)
    taken = (A.data - data) * np.where(large, peak, 0.0)
    u = model.u - model.row_sums(taken) + np.where(model.row_sums(taken != 0) > 0, 2 * room, 0.0)
    relied_on = model.whole | (model.column_sums((model.row_sums(large) > 0)[rows]) > 0)
    lb, ub = np.where(relied_on, lb, model.lb), np.where(relied_on, ub, model.ub)
    A = sp.csr_array((data, columns, A.indptr), shape=A.shape)
    return replace(model, A=A, u=u, lb=lb, ub=ub)
