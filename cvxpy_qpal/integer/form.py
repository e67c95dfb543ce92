"""The relaxation of a model as the dual method takes it: centred, condensed and scaled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.problem import Point
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.integer.elimination import condensed, is_free, without_rows
from cvxpy_qpal.integer.model import ROUNDING, Model
from cvxpy_qpal.integer.switches import Switches

PASSES = 10  # of equilibration
HELD = 1e-6  # the least multiplier of a row that is held
SMALL_COSTS = 0.1  # the quantile of the costs that is scaled to one


class Columns(NamedTuple):
    """Variable `variables[k]` of the model is origin[k] + unit[k] x[columns[k]]."""

    variables: np.ndarray
    columns: np.ndarray
    origin: np.ndarray
    unit: np.ndarray


class Indicators(NamedTuple):
    """The model's binary z = variables[k] switches x[columns[k]], for fee[k]. rows z <= limits."""

    variables: np.ndarray
    columns: np.ndarray
    fee: np.ndarray
    rows: sp.csr_array
    limits: np.ndarray


@dataclass(frozen=True)
class RelaxedForm:
    """The objective of `scaled` is `cost` times the model's. A switch has its bounds when on."""

    scaled: Model
    cost: float
    integers: Columns
    indicators: Indicators

    @property
    def noise(self) -> float:
        """The rounding of a bound, in the model's units. Poor units cannot raise it far."""
        return min(1e-13 / self.cost, 1e-9) + 1e-15 * abs(self.scaled.constant) / self.cost

    @property
    def y(self) -> np.ndarray:
        """The guess at the linear rows' multipliers, with zeros for those that nearly are."""
        model = self.scaled
        y = np.zeros(model.l.size) if model.y is None else model.y
        held = np.isfinite(np.where(y > 0, model.u, model.l))
        return np.where(held & (np.abs(y) > HELD), y, 0.0)[model.linear]


def relaxed_form(model: Model, switches: Switches, root: Point | None) -> RelaxedForm:
    """The `root` solves the model `without_switches`. As the origin, it undoes a far one."""
    rows, limits = indicator_rows(model, switches)
    solution = np.zeros(model.n) if root is None else np.asarray(root.x)
    origin = np.clip(np.where(model.whole, np.rint(solution), solution), model.lb, model.ub)
    origin[switches.indicators], origin[switches.variables] = 0.0, switches.centre
    part = replace(projected(model, switches), y=None if root is None else np.array(root.y))
    part = recentred(part, origin)
    part = condensed(part.without((part.lb == 0) & (part.ub == 0) & ~model.whole))
    kept = (part.lb != 0) | (part.ub != 0)
    kept[switches.variables], kept[model.whole], kept[switches.indicators] = True, True, False
    scaled, unit, cost = in_good_units(compressed(part, kept))
    column, own = np.cumsum(kept, dtype=np.intc) - 1, np.flatnonzero(kept & model.whole)
    integers = Columns(own.astype(np.intc), column[own], origin[own], unit[column[own]])
    z, x = switches.indicators.astype(np.intc), column[switches.variables]
    return RelaxedForm(scaled, cost, integers, Indicators(z, x, cost * model.q[z], rows, limits))


def recentred(model: Model, origin: np.ndarray) -> Model:
    """A row whose terms are so large that their rounding matters gets that much room."""
    room, moved = 2 * ROUNDING * model.terms(origin), model.shifted(origin)
    defining = (model.row_sums(is_free(model)[model.A.indices]) > 0) & (model.l == model.u)
    matters = room > 1e-12 * model.terms(np.ones(model.n))
    room = np.where(matters & model.linear & ~defining, room, 0.0)
    return replace(moved, l=moved.l - room, u=moved.u + room)


def indicator_rows(model: Model, switches: Switches) -> tuple[sp.csr_array, np.ndarray]:
    """As upper limits on the indicators alone, an equality twice."""
    A, others = model.A[switches.shared], np.where(model.whole, model.lb, 0.0)
    l, u = (bounds[switches.shared] - A @ others for bounds in (model.l, model.u))
    A, below = A[:, switches.indicators], l > -np.inf
    if below.any():
        A, u = sp.vstack([A, -A[below]], format="csr"), np.concatenate([u, -l[below]])
    return A, u


def projected(model: Model, switches: Switches) -> Model:
    """Without the indicators and their rows."""
    gone = np.bincount(switches.indicators, minlength=model.n) > 0
    lb, ub = model.lb.copy(), model.ub.copy()
    lb[switches.variables], ub[switches.variables] = switches.low, switches.high
    rows = np.concatenate([switches.links, switches.shared])
    return without_rows(replace(model, lb=lb, ub=ub), rows).without(gone)


def without_switches(model: Model, switches: Switches) -> Model:
    """A weak relaxation that is quick to solve: each is on or off at its least fee."""
    low, high = (
        np.minimum(switches.low, switches.centre),
        np.maximum(switches.high, switches.centre),
    )
    fees = float(np.minimum(model.q[switches.indicators], 0.0).sum())
    free = projected(model, switches._replace(low=low, high=high))
    return replace(free, constant=free.constant + fees)


def compressed(model: Model, kept: np.ndarray) -> Model:
    """With only these variables."""
    P, A = model.P[kept][:, kept], model.A[:, kept]
    q, lb, ub, whole = (vector[kept] for vector in (model.q, model.lb, model.ub, model.whole))
    return replace(model, P=P, q=q, A=A, lb=lb, ub=ub, whole=whole)


def in_good_units(model: Model) -> tuple[Model, np.ndarray, float]:
    """Also the unit of each variable, and the factor on the objective. All are powers of two."""
    lb, ub = np.minimum(model.lb, 0.0), np.maximum(model.ub, 0.0)
    units = np.array(Scaling(replace(model, lb=lb, ub=ub).problem(), PASSES).unit)
    if model.whole.any():  # units that are too large hide errors, and an integer's step is a size
        units /= 2.0 ** max(np.rint(np.median(np.log2(units[: model.n][model.whole]))), 0.0)
    unit, row_unit = units[: model.n], units[model.n :]
    P, A = model.P.copy(), model.A.copy()
    P.data *= unit[P.indices] * np.repeat(unit, np.diff(P.indptr))
    A.data *= unit[A.indices] / row_unit[model.rows]
    costs = np.abs(model.q * unit) + P.diagonal()
    costs = np.sort(costs[costs > 0]) if costs.any() else np.ones(1)
    cost = 2.0 ** -np.rint(np.log2(max(costs[int(SMALL_COSTS * costs.size)], 1e-5 * costs[-1])))
    P.data *= cost
    bounds = model.l / row_unit, model.u / row_unit, model.lb / unit, model.ub / unit
    q, constant = cost * unit * model.q, cost * model.constant
    y = None if model.y is None else cost * row_unit * model.y
    return Model(P, q, A, *bounds, model.whole, model.cones, constant, y), unit, cost
