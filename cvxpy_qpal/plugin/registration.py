"""All that importing the package changes in CVXPY."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.error import SolverError
from cvxpy.reductions.solvers import defines, solving_chain

from cvxpy_qpal.plugin.guesses import USE_GUESS, stacked_values
from cvxpy_qpal.plugin.interface import UNASKED, ConicInterface, Interface, Named
from cvxpy_qpal.settings.names import ALGORITHMS, QPPAL

LISTS = ["QP_SOLVERS", "CONIC_SOLVERS", "INSTALLED_SOLVERS"]
LISTS += ["MI_SOLVERS", "MI_SOCP_SOLVERS", "INSTALLED_MI_SOLVERS"]  # skfolio reads the first


def register() -> None:
    """Make our names known to CVXPY. They go last, so its default solvers stay as they are."""
    resolve = getattr(solving_chain, "_resolve_solver", None)
    if defines.SOLVER_MAP_QP.keys().isdisjoint(ALGORITHMS):
        chain = solving_chain.SolvingChain
        chain.solve_via_data = with_guesses(chain.solve_via_data)
        if resolve is not None:
            solving_chain._resolve_solver = with_reasons(resolve)
    for name in ALGORITHMS:
        defines.SOLVER_MAP_QP[name] = Interface(name)
        defines.SOLVER_MAP_CONIC[name] = ConicInterface(name)
        for names in (getattr(defines, title, []) for title in LISTS):
            if name not in names:
                names.append(name)


def with_guesses(solve: Callable[..., Any]) -> Callable[..., Any]:
    """A chain's call of its solver, unchanged, but ours gets the values that `use_guess` asks for.

    A solver sees only compiled variables, and one with an attribute such as nonneg has no value.
    """

    @wraps(solve)
    def solve_from_guess(
        self: Any,
        problem: Any,
        data: Any,
        warm_start: bool = False,
        verbose: bool = False,
        solver_opts: Any = None,
    ) -> Any:
        if solver_opts and isinstance(self.solver, Named):
            if isinstance(wanted := solver_opts.get(USE_GUESS), bool | np.bool_) and wanted:
                solver_opts = {**solver_opts, USE_GUESS: stacked_values(self, problem, data)}
        return solve(self, problem, data, warm_start, verbose, solver_opts)

    return solve_from_guess


def with_reasons(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """CVXPY's choice of a solver, unchanged, but a user who named one of ours is told why it fails.

    `can_solve` cannot say so: CVXPY also asks it in the search for a default, which must go on.
    """

    @wraps(resolve)
    def resolve_or_explain(solver: Any, problem_form: Any, *others: Any, **named: Any) -> Any:
        setattr(problem_form, UNASKED, solver is None)
        try:
            return resolve(solver, problem_form, *others, **named)
        except SolverError:
            if isinstance(solver, str) and solver.upper() in ALGORITHMS:
                raise SolverError(refusal(solver.upper(), problem_form)) from None
            raise

    return resolve_or_explain


def refusal(name: str, problem_form: Any) -> str:
    cones = problem_form.cones(quad_obj=problem_form.has_quadratic_objective())
    if defines.SOLVER_MAP_CONIC[QPPAL].can_solve(problem_form):
        reason = f"its engine has no exponential or power cones. Use {QPPAL}"
    else:
        others = cones - {*defines.SOLVER_MAP_CONIC[QPPAL].SUPPORTED_CONSTRAINTS, cp.PowConeND}
        names = ", ".join(sorted(cone.__name__ for cone in others))
        reason = f"it needs a semidefinite cone ({names}). CLARABEL and SCS take those"
    return f"The solver {name} cannot solve this problem: {reason}."
