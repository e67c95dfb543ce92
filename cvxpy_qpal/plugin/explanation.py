"""Why a CVXPY problem is infeasible or unbounded, in terms of what its author wrote."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import cvxpy as cp
import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.solution import Solution
from numpy.typing import ArrayLike

from cvxpy_qpal.plugin.explaining import cone_conflicts, integer_conflicts, rays, row_conflicts
from cvxpy_qpal.plugin.layout import split_duals
from cvxpy_qpal.plugin.problem_data import arrays_of
from cvxpy_qpal.settings.names import QPPAL

HELPER_COST = 0.01  # rows and variables that CVXPY adds are never shown, so they are nearly free
HOLDS_WITHIN = 1e-8  # CVXPY's own tolerance for a constraint with no variables
CONES = (cp.SOC, cp.ExpCone, cp.PowCone3D, cp.PowConeND)
SHOWN_ENTRIES = 8
SHOWN_CHARACTERS = 80
UNBOUNDED = keys.UNBOUNDED, keys.UNBOUNDED_INACCURATE


@dataclass(frozen=True, eq=False)
class Cause:
    """A constraint or variable of the problem, and the entries of it that are involved.

    `weights` has one number an entry: its multiplier in the contradiction, or its rate of change
    along the unbounded direction. A scalar has the single entry ().
    """

    source: Any
    name: str
    entries: tuple[tuple[int, ...], ...]
    weights: tuple[float | complex, ...]

    def __str__(self) -> str:
        if self.entries == ((),):
            return self.name
        if len(self.entries) == (size := prod(_shape(self.source))) > 1:
            return f"{self.name}, all {size} entries"
        shown = [str(e[0] if len(e) == 1 else e) for e in self.entries[:SHOWN_ENTRIES]]
        rest = len(self.entries) - len(shown)
        noun = "entry" if len(shown) == 1 else "entries"
        return f"{self.name}, {noun} {', '.join(shown)}" + (f" and {rest} more" if rest else "")


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """`status` is "infeasible" or "unbounded", and `causes` are to blame. Print it.

    With `integrality`, the constraints could all hold if the variables among them were continuous.
    """

    status: str
    causes: tuple[Cause, ...]
    integrality: bool = False

    def __repr__(self) -> str:
        if self.integrality:
            heading = "Only integrality makes the problem infeasible. These cannot all hold:"
        elif self.status == keys.INFEASIBLE:
            heading = "The problem is infeasible. These cannot all hold:"
        else:
            heading = "The problem is unbounded. The objective improves for ever as these move:"
        return "\n".join([heading, *(f"  {cause}" for cause in self.causes)])


def explain(problem: cp.Problem) -> Explanation:
    """Name a few constraints that conflict, or the variables that run away.

    The answer is one verified conflict or direction; the problem may have others.

    Parameters
    ----------
    problem : cvxpy.Problem
        One that any solver has found infeasible or unbounded. It is not changed.

    Returns
    -------
    Explanation
        Print it. Its `status` is "infeasible" or "unbounded". Each of its `causes` has a `source`
        (your constraint or variable), a `name`, the `entries` involved, and their `weights`.
        `integrality` is True if the problem would be feasible without its integers.

    Raises
    ------
    ValueError
        If the problem has another status, or if no proof is found at the parameters' values.
    cvxpy.SolverError
        If the problem has semidefinite cones.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import cvxpy_qpal
    >>> x = cp.Variable(2, name="x")
    >>> problem = cp.Problem(cp.Minimize(0), [x >= 1, x[0] <= 5, x[1] <= 0])
    >>> _ = problem.solve(solver="QPPAL")
    >>> cvxpy_qpal.explain(problem)
    The problem is infeasible. These cannot all hold:
      1.0 <= x, entry 1
      x[1] <= 0.0
    """
    if problem.status not in keys.INF_OR_UNB:
        state = "has not been solved" if problem.status is None else f"is {problem.status}"
        raise ValueError(f"explain needs an infeasible or unbounded problem; this one {state}")
    constraints = list({constraint.id: constraint for constraint in problem.constraints}.values())
    if not problem.variables():
        causes = [_cause(c, _describe(c), _violations(c)) for c in constraints]
        return _explanation(keys.INFEASIBLE, causes)
    model = Compiled(cp.Problem(problem.objective, constraints))  # keeps the user's cache intact
    expected = problem.status == keys.INFEASIBLE
    if model.arrays.conic is None:
        y = row_conflicts.conflict(model.arrays, model.row_costs(), expected)
    else:
        y = cone_conflicts.conflict(model.arrays, model.arrays.conic, model.row_costs())
    if y is not None:
        return _explanation(keys.INFEASIBLE, model.blame_rows(y))
    if problem.status not in UNBOUNDED and (causes := model.blame_integers()):
        return replace(_explanation(keys.INFEASIBLE, causes), integrality=True)
    direction = rays.ray(model.arrays, model.column_costs())
    if direction is not None and not (expected and model.whole):
        moves = model.to_variables(direction)
        return _explanation(keys.UNBOUNDED, [_cause(v, _describe(v), d) for v, d in moves])
    raise ValueError(
        f"the status is {problem.status}, but no proof of it was found at the parameters' present "
        "values: they have changed since the solve, or the status is wrong or marginal"
    )


class Compiled:
    """A problem's arrays, and the way back from their rows and columns to the user's terms."""

    def __init__(self, problem: cp.Problem) -> None:
        self.problem = problem
        gp = not problem.is_dcp()
        if gp and not problem.is_dgp():
            raise ValueError("explain needs a problem that follows the DCP or the DGP rules")
        dpp = problem.is_dpp("dgp" if gp else "dcp", quad_form_dpp="qp")
        data, chain, self.inverse = problem.get_problem_data(QPPAL, gp=gp, ignore_dpp=not dpp)
        self.reductions = chain.reductions[:-1]
        self.program, given = data[keys.PARAM_PROB], arrays_of(data)
        self.whole, (self.arrays, self.added) = given.whole, integer_conflicts.relaxation(given)
        m, n = self.arrays.A.shape
        m += 0 if self.arrays.conic is None else self.arrays.conic.h.size
        # Send each row's and column's number back through CVXPY, and see which reach the user.
        self.own_rows = _arrived(self.to_constraints(np.arange(1.0, m + 1)), m)
        self.own_columns = _arrived(self.to_variables(np.arange(1.0, n + 1)), n)
        self.bound_rows = self._bound_rows()

    def _bound_rows(self) -> np.ndarray:
        """Rows from attributes such as nonneg=True: nobody wrote them, and they hold one entry."""
        A = self.arrays.A
        single = np.flatnonzero((np.diff(A.indptr) == 1) & ~self.own_rows[: A.shape[0]])
        return single[self.own_columns[A.indices[A.indptr[single]]]]

    def row_costs(self) -> np.ndarray:
        costs = np.where(self.own_rows, 1.0, HELPER_COST)
        costs[self.bound_rows] = 1.0
        return costs

    def column_costs(self) -> np.ndarray:
        return np.where(self.own_columns, 1.0, HELPER_COST)

    def to_constraints(self, y: np.ndarray) -> list[tuple[cp.Constraint, ArrayLike]]:
        """Each of the user's constraints with its part of y."""
        # Posing as a solution, since CVXPY drops the duals of complex constraints from a failure.
        y = np.delete(y, self.added)
        point = {self.program.x.id: np.zeros(self.program.x.size)}
        solution = Solution(keys.OPTIMAL, 0.0, point, split_duals(y, None, self.inverse[-1]), {})
        for reduction, inverse in zip(self.reductions[::-1], self.inverse[-2::-1], strict=True):
            solution = reduction.invert(solution, inverse)
        return [(c, solution.dual_vars.get(c.id, 0.0)) for c in self.problem.constraints]

    def to_variables(self, direction: np.ndarray) -> list[tuple[cp.Variable, ArrayLike]]:
        """Each of the user's variables with its part of a direction."""
        parts = self.program.split_solution(direction)
        for reduction in self.reductions[::-1]:
            if isinstance(reduction, Dgp2Dcp):  # the direction stays one of logarithms
                parts = {old: parts.get(new, 0.0) for old, (new,) in reduction.var_id_map.items()}
            else:
                parts = reduction.var_forward(parts)  # unlike invert, this does not clip to bounds
        found = [(v, parts.get(v.id, 0.0)) for v in self.problem.variables()]
        return [(v, part.toarray() if sp.issparse(part) else part) for v, part in found]

    def blame_rows(self, y: np.ndarray) -> list[Cause]:
        causes = [_cause(c, _describe(c), _by_entry(c, part)) for c, part in self.to_constraints(y)]
        A, rows = self.arrays.A, self.bound_rows
        columns, signs = A.indices[A.indptr[rows]], np.sign(A.data[A.indptr[rows]])
        for side, sign in (("lower", -1), ("upper", 1)):
            pull = np.bincount(columns, y[rows] * (signs == sign), A.shape[1])
            for variable, part in self.to_variables(pull):
                causes.append(_cause(variable, f"the {side} bound of {_describe(variable)}", part))
        return causes

    def blame_integers(self) -> list[Cause]:
        """Where the relaxation is feasible. Nothing, unless a search proves a conflict."""
        shown, m = self.row_costs() == 1, self.arrays.u.size
        if self.whole is None:
            return []
        found = integer_conflicts.conflict(
            self.arrays, self.whole.indices, np.flatnonzero(shown[:m])
        )
        if found is None:
            return []
        y, x = shown.astype(float), np.zeros(self.arrays.q.size)
        y[:m] = 0.0
        y[found[0]], x[found[1]] = 1.0, 1.0
        whole = [_cause(v, f"whole numbers for {_describe(v)}", d) for v, d in self.to_variables(x)]
        return self.blame_rows(y) + whole


def _arrived(parts: list[tuple[Any, ArrayLike]], size: int) -> np.ndarray:
    """Which of the numbers 1 to size occur in the parts, real or imaginary."""
    seen = np.zeros(size + 1, bool)
    for _, part in parts:
        seen[np.abs([np.asarray(part).real, np.asarray(part).imag]).astype(int)] = True
    return seen[1:]


def _shape(source: Any) -> tuple[int, ...]:
    """A constraint that is a cone, or an array of them, has one entry for each."""
    if isinstance(source, CONES):
        return source.args[1 if isinstance(source, cp.PowConeND) else 0].shape
    return source.shape


def _by_entry(constraint: Any, part: ArrayLike) -> ArrayLike:
    """A cone's weight is its largest multiplier."""
    if not isinstance(constraint, CONES) or np.ndim(part) == 0:
        return part
    table = np.abs(part).reshape(-1, constraint.num_cones(), order="F")
    return table.max(axis=0).reshape(_shape(constraint), order="F")


def _violations(constraint: Any) -> np.ndarray:
    """Entry by entry, which `violation()` is not."""
    residual = constraint.residual
    return np.where(np.abs(residual) <= HOLDS_WITHIN, 0.0, residual)


def _describe(source: Any) -> str:
    text = str(source) if isinstance(source, CONES) else source.name()
    return source.label or textwrap.shorten(text, SHOWN_CHARACTERS, placeholder=" ...")


def _cause(source: Any, name: str, part: ArrayLike) -> Cause:
    weights = np.broadcast_to(np.squeeze(part) if np.size(part) == 1 else part, _shape(source))
    entries = tuple(map(tuple, np.argwhere(weights != 0).tolist()))
    return Cause(source, name, entries, tuple(weights[entry].item() for entry in entries))


def _explanation(status: str, causes: list[Cause]) -> Explanation:
    return Explanation(status, tuple(cause for cause in causes if cause.entries))
