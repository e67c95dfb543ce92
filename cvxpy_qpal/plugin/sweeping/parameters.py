"""The values of one item of a sweep, given to a problem's parameters."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.core.well_formed import well_formed

Assign = Callable[[Mapping[int, object]], None]  # takes an item's values by parameter id


def is_computed(part: object) -> bool:
    """Whether this is a parameter whose value comes from code, as that of a CallbackParam does."""
    return isinstance(part, cp.Parameter) and type(part).value is not cp.Parameter.value


def assigner(parameters: Iterable[cp.Parameter]) -> Assign:
    """A function that sets the given parameters and puts the others back as they are now."""
    defaults = [(parameter, copy.copy(parameter._value)) for parameter in parameters]

    def assign(by_id: Mapping[int, object]) -> None:
        for parameter, default in defaults:
            if parameter.id in by_id:
                set_value(parameter, by_id[parameter.id])
            else:
                parameter._value = default  # checked already, which can cost an eigendecomposition

    return assign


def set_value(parameter: cp.Parameter, value: object) -> None:
    if parameter.sparse_idx is not None and sp.issparse(value):
        checked = well_formed(parameter.name(), value)
        parameter.value_sparse = _on_pattern(parameter, sp.coo_array(checked))
    else:
        parameter.value = value


def _on_pattern(parameter: cp.Parameter, value: sp.coo_array) -> sp.coo_array:
    """The value with exactly the parameter's pattern stored, zeros too, as CVXPY demands."""
    if value.shape != parameter.shape:
        raise ValueError(f"{parameter.name()} has shape {parameter.shape}, not {value.shape}")
    pattern, nonzero = np.array(parameter.sparse_idx), value.data != 0
    places = np.hstack([pattern, np.array(value.coords)[:, nonzero]])
    entries = np.concatenate([np.zeros(pattern.shape[1]), value.data[nonzero]])
    padded = sp.coo_array((entries, tuple(places)), shape=value.shape)
    padded.sum_duplicates()
    if padded.nnz > pattern.shape[1]:
        raise ValueError(
            f"the value of {parameter.name()} is not zero outside its sparsity pattern"
        )
    return padded
