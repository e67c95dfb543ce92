"""Norms that only disguise a quadratic objective, which the search bounds far better as one."""

from __future__ import annotations

import numpy as np

from cvxpy_qpal.integer.model import Model
from cvxpy_qpal.presolve.squaring import find_squares


def squared(model: Model) -> tuple[Model, float]:
    """Also the factor on the norm that was the whole objective, or 0. New variables come last."""
    if model.cones is None or (model.constant and not model.P.nnz):
        return model, 0.0
    squaring = find_squares(model.problem())
    if squaring is None:
        return model, 0.0
    new = Model.of(squaring.reduced, np.flatnonzero(model.whole), model.constant)
    if np.any(new.ub[: model.n] != model.ub, where=model.whole):  # a norm's bound was an integer
        return model, 0.0
    if model.P.nnz:
        return new, 0.0
    t = np.flatnonzero(model.q)[0]
    return new, float(-model.q[t] / model.A.data[model.A.indices == t][0])
