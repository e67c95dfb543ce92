"""All that importing the package changes in CVXPY."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

from cvxpy.error import SolverError
from cvxpy.reductions.solvers import defines, solving_chain

from cvxpy_qpal.plugin.interface import Interface
from cvxpy_qpal.settings.names import ALGORITHMS


def register() -> None:
    """Make our names known to CVXPY. They go last, so its default solvers stay as they are."""
    resolve = getattr(solving_chain, "_resolve_solver", None)
    if resolve is not None and defines.SOLVER_MAP_QP.keys().isdisjoint(ALGORITHMS):
        solving_chain._resolve_solver = with_reasons(resolve)
    for name in ALGORITHMS:
        defines.SOLVER_MAP_QP[name] = Interface(name)
        for names in (defines.QP_SOLVERS, defines.INSTALLED_SOLVERS):
            if name not in names:
                names.append(name)


def with_reasons(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """CVXPY's choice of a solver, unchanged, but a user who named one of ours is told why it fails.

    `can_solve` cannot say so: CVXPY also asks it in the search for a default, which must go on.
    """

    @wraps(resolve)
    def resolve_or_explain(solver: Any, problem_form: Any, *others: Any, **named: Any) -> Any:
        try:
            return resolve(solver, problem_form, *others, **named)
        except SolverError:
            if isinstance(solver, str) and solver.upper() in ALGORITHMS:
                raise SolverError(refusal(solver.upper(), problem_form)) from None
            raise

    return resolve_or_explain


def refusal(name: str, problem_form: Any) -> str:
    if problem_form.is_mixed_integer():
        obstacle = "has integer or boolean variables"
    else:
        cones = problem_form.cones(quad_obj=problem_form.has_quadratic_objective())
        others = sorted(cone.__name__ for cone in cones - set(Interface.SUPPORTED_CONSTRAINTS))
        need = f"needs cones ({', '.join(others)})" if others else "is a geometric program"
        obstacle = f"{need}; a conic solver such as CLARABEL takes those"
    return (
        f"The solver {name} cannot solve this problem: it takes continuous quadratic and linear "
        f"programs only, and this one {obstacle}."
    )
