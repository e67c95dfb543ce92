"""What we keep of a compiled problem from solve to solve, and where its duals lie."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from cvxpy_qpal.plugin.parameters import ParameterMap, integer_places
from cvxpy_qpal.plugin.problem_data import ConicData, ProblemData
from cvxpy_qpal.plugin.tangents import ParameterTangent

DUAL_PLACES = "dual_places"  # our one addition to CVXPY's inverse data


class Layout:
    """All that does not change with the parameters. A pickle leaves it out, to be made again."""

    def __init__(self, program: Any, form: type[ProblemData]) -> None:
        dims, self.form = program.cone_dims, form
        self.data = {QpSolver.DIMS: dims, keys.LOWER_BOUNDS: None, keys.UPPER_BOUNDS: None}
        if form is not ConicData:
            self.data |= {"n_var": program.x.size, "n_eq": dims.zero, "n_ineq": dims.nonneg}
        self.data[keys.BOOL_IDX], self.data[keys.INT_IDX] = integer_places(program)
        self.inverse = {
            QpSolver.VAR_ID: program.x.id,
            DUAL_PLACES: dual_places(program.constraints),
        }
        self.parameter_map = ParameterMap(program)

    def __call__(self, program: Any) -> tuple[ProblemData, dict[str, Any]]:
        """The data and the inverse data, at the parameters' present values."""
        data = self.form(self.data)
        data[keys.PARAM_PROB] = program
        data.arrays, data.offset = self.parameter_map()
        return data, {**self.inverse, keys.OFFSET: data.offset}

    @cached_property
    def tangent(self) -> ParameterTangent:
        return ParameterTangent(self.parameter_map)

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()


def dual_places(constraints: list[Any]) -> list[tuple[int, int | slice]]:
    """Where each constraint's multipliers lie in y. CVXPY expects a lone one as a scalar."""
    places: list[tuple[int, int | slice]] = []
    first = 0
    for constraint in constraints:
        end = first + int(constraint.size)
        places.append((constraint.id, first if end == first + 1 else slice(first, end)))
        first = end
    return places


def split_duals(
    y: np.ndarray, y_cones: np.ndarray | None, inverse_data: Any
) -> dict[int, float | np.ndarray]:
    """Each constraint's part of y, by id. One that is listed twice gets the sum of its parts."""
    own = y.copy() if y_cones is None else np.concatenate([y, y_cones])  # users may write to it
    duals: dict[int, float | np.ndarray] = {}
    for key, place in inverse_data[DUAL_PLACES]:
        part = own.item(place) if type(place) is int else own[place]
        duals[key] = duals[key] + part if key in duals else part
    return duals
