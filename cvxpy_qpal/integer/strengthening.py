"""Rounds of cuts at the root, which stay only if they close enough of its gap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from cvxpy_qpal.integer.cuts import Separator, with_cuts
from cvxpy_qpal.integer.form import RelaxedForm
from cvxpy_qpal.integer.model import Model
from cvxpy_qpal.integer.relaxation import Answer, Relaxation

ROUNDS = 12
# Shares of the root's gap: that which a round must close for another to follow, and all of them.
ROUND_GAIN = 0.02
WORTHWHILE = 0.1


def cut_work(form: RelaxedForm) -> float:
    """About the operations of a few rounds; infinite if no row holds an integer."""
    model = form.scaled
    if not np.any(model.whole[model.A.indices] & model.linear[model.rows]):
        return inf
    return 5e6 + 1e3 * (model.A.nnz + model.P.nnz)


def cut_form(
    form: RelaxedForm, relax: Callable[[RelaxedForm], Relaxation], cutoff: float
) -> RelaxedForm | None:
    """The form with the cuts that bind at its root. None if they gain too little."""
    rows, step = int(form.scaled.linear.sum()), np.ones(form.scaled.n)
    step[form.integers.columns] = 1 / form.integers.unit
    bounds: list[float] = []
    best, gap = None, inf
    for _ in range(ROUNDS):
        relaxation = relax(form)
        if relaxation.solve(inf, 0) != Answer.SOLVED:
            break
        bounds.append(relaxation.bound)
        gap = cutoff - bounds[0] if cutoff < inf else 0.1 * abs(bounds[0])
        x, y = relaxation.point()
        best = form = with_binding_cuts(form, y, rows)
        if len(bounds) > 1 and bounds[-1] - bounds[-2] <= ROUND_GAIN * (
            gap + bounds[0] - bounds[-1]
        ):
            break
        if bounds[-1] >= cutoff or not (cuts := Separator(relaxed(form), step, x).cuts()):
            break
        form = replace(form, scaled=with_cuts(form.scaled, cuts))
    return best if bounds and bounds[-1] - bounds[0] > WORTHWHILE * gap else None


def relaxed(form: RelaxedForm) -> Model:
    """With bounds that also hold when a switch is off."""
    model, switched = form.scaled, form.indicators.columns
    lb, ub = model.lb.copy(), model.ub.copy()
    lb[switched], ub[switched] = np.minimum(lb[switched], 0.0), np.maximum(ub[switched], 0.0)
    return replace(model, lb=lb, ub=ub)


def with_binding_cuts(form: RelaxedForm, y: np.ndarray, rows: int) -> RelaxedForm:
    """Keep the first so many rows, the cones, and the cuts that have a multiplier."""
    model = form.scaled
    y = np.where(model.linear, np.resize(y, model.l.size), 0.0)
    kept = (np.arange(y.size) < rows) | ~model.linear | (y != 0)
    return replace(form, scaled=replace(model, y=y).with_rows(kept))
