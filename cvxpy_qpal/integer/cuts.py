"""Rows that hold at every whole point and cut off a fractional one, by mixed-integer rounding.

With whole z >= 0 and s >= 0, a'z - s <= b implies F(a)'z - s / (1 - f) <= floor(b), where f is the
fraction of b and F(a) = floor(a) + max(frac(a) - f, 0) / (1 - f). A row takes that form once each
variable is measured from a bound, which may be one such as p <= Mz (Marchand and Wolsey,
"Aggregation and mixed integer rounding to solve MIPs", 2001). No rows are added together here.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.integer.model import Model

FRACTION = 0.01  # the least distance from a whole number of b, and of a value that is worth a cut
DEPTH = 1e-3  # the least distance by which a cut must exclude the point
RANGE = 1e6  # the widest ratio of a cut's entries
TIE = 1e-9
MOST_ROWS = 200  # that one round tries
MOST_FLIPS = 4  # integers of a row that are tried from either bound


class Bounds(NamedTuple):
    """For each variable, the bound level + rate x[partner] that is tightest at the point."""

    level: np.ndarray
    rate: np.ndarray
    partner: np.ndarray
    distance: np.ndarray


class Cut(NamedTuple):
    """entries'x[columns] <= limit."""

    columns: np.ndarray
    entries: np.ndarray
    limit: float


class Separator:
    """An integer of the model is a multiple of its `step`, which is 1 for the other variables."""

    def __init__(self, model: Model, step: np.ndarray, x: np.ndarray) -> None:
        self.model, self.step, self.x = model, step, x
        self.below, self.above = self.tightest(-1.0), self.tightest(1.0)

    def tightest(self, sign: float) -> Bounds:
        model, x, A = self.model, self.x, self.model.A
        rows = np.flatnonzero((model.lengths == 2) & (model.l == -np.inf))
        swapped = model.whole[A.indices[A.indptr[rows]]]
        own, other = A.indptr[rows] + swapped, A.indptr[rows] + 1 - swapped
        kept = (
            model.whole[A.indices[other]] & ~model.whole[A.indices[own]] & (sign * A.data[own] > 0)
        )
        rows, own, other, every = rows[kept], own[kept], other[kept], np.arange(model.n)
        columns, partner = np.r_[A.indices[own], every], np.r_[A.indices[other], every]
        level = np.r_[model.u[rows] / A.data[own], model.ub if sign > 0 else model.lb]
        rate = np.r_[-A.data[other] / A.data[own], np.zeros(model.n)]
        distance = sign * (level + rate * x[partner] - x[columns])
        order = np.lexsort((distance + TIE * (rate == 0), columns))
        best = order[np.searchsorted(columns[order], every)]
        return Bounds(level[best], rate[best], partner[best], distance[best])

    def cuts(self) -> list[Cut]:
        """From the rows that are tight and bear on a fractional integer."""
        model, A, counts = self.model, self.model.A, self.x / self.step
        loose = model.whole & (np.abs(counts - np.rint(counts)) > FRACTION)
        loose |= loose[self.below.partner] | loose[self.above.partner]
        Ax, tried = A @ self.x, []
        promising = (model.row_sums(loose[A.indices]) > 0) & (model.lengths > 2) & model.linear
        for sign, limits in ((1.0, model.u), (-1.0, model.l)):
            tight = promising & (np.abs(limits - Ax) < FRACTION)
            tried += [(i, sign, limits[i]) for i in np.flatnonzero(tight)]
        tried.sort(key=lambda row: -model.lengths[row[0]])
        found = []
        for i, sign, limit in tried[:MOST_ROWS]:
            own = slice(A.indptr[i], A.indptr[i + 1])
            found.append(self.rounded(Cut(A.indices[own], sign * A.data[own], sign * limit)))
        return [cut for cut in found if cut is not None]

    def rounded(self, row: Cut) -> Cut | None:
        """Each continuous term is its bound's, plus a slack. One that only raises the row goes."""
        whole = self.model.whole[row.columns]
        j, a = row.columns[~whole], row.entries[~whole]
        upper = self.above.distance[j] + TIE * np.sign(a) < self.below.distance[j]
        level, rate, partner, distance = (
            np.where(upper, above[j], below[j])
            for above, below in zip(self.above, self.below, strict=True)
        )
        if not np.isfinite(level).all():
            return None
        columns = np.concatenate([row.columns[whole], partner])
        inner = merged(
            Cut(columns, np.concatenate([row.entries[whole], a * rate]), row.limit - a @ level)
        )
        a = np.where(upper == (a > 0), a, 0.0)
        found = self.rounded_integers(inner, np.abs(a) @ distance, float(a @ a))
        if found is None:
            return None
        cut, factor = found
        entries = np.concatenate([cut.entries, factor * a, -factor * a * rate])
        return normalised(
            merged(
                Cut(
                    np.concatenate([cut.columns, j, partner]),
                    entries,
                    cut.limit + factor * a @ level,
                )
            )
        )

    def rounded_integers(self, row: Cut, slack: float, weight: float) -> tuple[Cut, float] | None:
        """The deepest cut over divisors and choices of bounds, and its factor on the slack."""
        j, step = row.columns, self.step[row.columns]
        a, z, low, high = (
            row.entries * step,
            self.x[j] / step,
            self.model.lb[j] / step,
            self.model.ub[j] / step,
        )
        inside = np.flatnonzero((z > low + TIE) & (z < high - TIE))
        if not inside.size or np.any((low == -np.inf) & (high == np.inf)):
            return None
        flips = inside[np.isfinite(high - low)[inside]][:MOST_FLIPS]
        upper = np.tile(high - z < z - low, (2**flips.size, 1, 1))
        upper[:, 0, flips] = np.arange(2**flips.size)[:, None] >> np.arange(flips.size) & 1
        sign, origin = np.where(upper, -1.0, 1.0), np.where(upper, high, low)
        divisor = np.outer(np.abs(a[inside[: 2 * MOST_FLIPS]]), [1.0, 0.5, 0.25]).ravel()
        b, scaled = (row.limit - origin @ a) / divisor, sign * a / divisor[:, None]
        f = np.clip(b - np.floor(b), 0.5 * FRACTION, 1 - 0.5 * FRACTION)
        F = np.floor(scaled)
        F = sign * (F + np.maximum(scaled - F - f[..., None], 0.0) / (1 - f[..., None]))
        factor = 1 / (divisor * (1 - f))
        excess = np.sum(F * (z - origin), axis=2) - factor * slack - np.floor(b)
        depth = excess / np.sqrt(np.sum(F * F, axis=2) + factor**2 * weight + 1e-12)
        depth[(np.abs(f - 0.5) > 0.5 - FRACTION) | (np.abs(b) > RANGE)] = 0.0
        k = np.unravel_index(depth.argmax(), depth.shape)
        if not depth[k] > DEPTH:
            return None
        return Cut(j, F[k] / step, np.floor(b[k]) + F[k] @ origin[k[0], 0]), factor[k]


def merged(cut: Cut) -> Cut:
    """With each column once, and no zeros."""
    columns, place = np.unique(cut.columns, return_inverse=True)
    entries = np.bincount(place, cut.entries)
    kept = np.abs(entries) > 1e-14 * np.bincount(place, np.abs(cut.entries))
    return Cut(columns[kept], entries[kept], cut.limit)


def normalised(cut: Cut) -> Cut | None:
    """With a largest entry of one, and room for rounding. None if it is badly scaled."""
    sizes = np.abs(cut.entries)
    if not sizes.size or sizes.max() > RANGE * sizes.min():
        return None
    limit = cut.limit / sizes.max()
    return Cut(cut.columns, cut.entries / sizes.max(), limit + 1e-10 * (1 + abs(limit)))


def with_cuts(model: Model, cuts: list[Cut]) -> Model:
    """They go after the other linear rows."""
    columns, entries, limits = zip(*cuts, strict=True)
    starts, end = np.cumsum([0, *map(len, columns)]), np.count_nonzero(model.linear)
    new = sp.csr_array(
        (np.concatenate(entries), np.concatenate(columns), starts), (len(cuts), model.n)
    )
    parts = [model.A, new] if model.cones is None else [model.A[:end], new, model.A[end:]]
    l, u = np.insert(model.l, end, np.full(len(cuts), -np.inf)), np.insert(model.u, end, limits)
    y = None if model.y is None else np.insert(model.y, end, np.zeros(len(cuts)))
    return replace(model, A=sp.vstack(parts, format="csr"), l=l, u=u, y=y)
