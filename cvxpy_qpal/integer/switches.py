"""On/off variables: a binary z that holds a continuous x at one value if it is 0: |x| <= Mz."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cvxpy_qpal.integer.model import Model

SAME = 1e-12  # of the range when on: limits that differ by this are one value
SHARED = 4  # indicators for each row that they share, or else those rows are too many to price


class Switches(NamedTuple):
    """Each variable is at its `centre` if its indicator is 0, and in [low, high] if that is 1.

    `links` are the rows that say so. The `shared` rows hold indicators alone.
    """

    indicators: np.ndarray
    variables: np.ndarray
    centre: np.ndarray
    low: np.ndarray
    high: np.ndarray
    links: np.ndarray
    shared: np.ndarray


def find_switches(model: Model) -> Switches:
    """Those whose indicators a relaxation can leave out, with a price for each shared row."""
    binary = model.whole & (model.lb == 0) & (model.ub == 1) & ~model.is_curved()
    rows, z, x, of_z, of_x = links_of(model, binary)
    pairs, pair = np.unique(z * np.int64(model.n) + x, return_inverse=True)
    indicators, variables = np.divmod(pairs, model.n)
    ranges = []
    for state in (0.0, 1.0):
        ends = (np.array([model.l[rows], model.u[rows]]) - state * of_z) / of_x
        low, high = model.lb[variables], model.ub[variables]
        np.maximum.at(low, pair, ends.min(axis=0))
        np.minimum.at(high, pair, ends.max(axis=0))
        ranges += [low, high]
    least, most, low, high = ranges
    with np.errstate(invalid="ignore"):
        good = (np.abs(most - least) <= SAME * (high - low)) & np.isfinite(high - low)
    good &= (np.bincount(indicators)[indicators] == 1) & (np.bincount(variables)[variables] == 1)
    good, shared = projectable(model, indicators, good, rows)
    centre = np.where(np.abs(least) < np.abs(most), least, most)
    each = indicators[good], variables[good], centre[good], low[good], high[good]
    return Switches(*each, rows[good[pair]], shared)


def links_of(model: Model, binary: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows of one binary z and one continuous x, with z, x and their two entries."""
    rows = np.flatnonzero(model.linear & (model.lengths == 2))
    first = model.A.indptr[rows]
    swapped = binary[model.A.indices[first + 1]]
    at_z, at_x = first + swapped, first + 1 - swapped
    z, x = model.A.indices[at_z], model.A.indices[at_x]
    kept = binary[z] & ~model.whole[x]
    return rows[kept], z[kept], x[kept], model.A.data[at_z][kept], model.A.data[at_x][kept]


def projectable(
    model: Model, indicators: np.ndarray, good: np.ndarray, links: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the good switches have no other rows but a few of their own, and those rows."""
    other, columns = np.ones(model.l.size, bool), model.A.indices
    other[links] = False
    settled = model.whole & (model.lb == model.ub)
    while True:
        chosen = np.bincount(indicators[good], minlength=model.n) > 0
        shared = other & (model.row_sums(chosen[columns]) > 0)
        mixed = shared & (model.row_sums(~(chosen | settled)[columns]) > 0)
        if not mixed.any() and shared.sum() <= max(2, good.sum() // SHARED):
            return good, np.flatnonzero(shared)
        barred = mixed if mixed.any() else shared
        good = good & (model.column_sums(barred[model.rows])[indicators] == 0)
