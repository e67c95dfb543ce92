"""What a sweep passes to `problem.solve`, and the faults in it that show without a solve."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import cvxpy as cp
from cvxpy.error import DCPError, DNLPError, DQCPError

from cvxpy_qpal.plugin.guesses import USE_GUESS
from cvxpy_qpal.settings import checked_settings
from cvxpy_qpal.settings.names import ALGORITHMS, QPPAL

COMPILER_OPTIONS = ("gp", "enforce_dpp", "ignore_dpp", "canon_backend")
# We solve geometric programs, but existing sweeps of them may pass another solver's options.
LEFT_TO_CVXPY = ("gp", "nlp", "requires_grad")

Options = dict[str, object]
Method = Callable[..., object]


class _Default(str):
    """A solver name that the user did not give."""


class _NotDqcp(DQCPError, DCPError):
    """`solve` raises the first, and callers of `sweep` may expect the second."""


DEFAULT_SOLVER = _Default(QPPAL)


def solve_options(problem: cp.Problem, solver: object, options: Options) -> Options:
    """The arguments of each solve. Our solver is the default wherever it can apply."""
    if options.get("solver_path") is not None:
        if solver is not DEFAULT_SOLVER and solver is not None:
            raise ValueError("give solver or solver_path, not both")
    elif solver is not DEFAULT_SOLVER:
        options = {"solver": solver, **options}
    elif _takes_our_solver(problem, options):
        options = {"solver": QPPAL, **options}
    if options.get("method") is None:
        _check_call(problem, options)
    return options


def method_of(options: Options) -> Method | None:
    """The function that this process has registered for the option `method`."""
    return cp.Problem.REGISTERED_SOLVE_METHODS.get(options.get("method"))


def compile_ahead(problem: cp.Problem, options: Options) -> None:
    """Compile as `solve` will, unless only a solve can tell what goes to which solver."""
    if any(options.get(name) for name in ("method", "solver_path", "nlp")):
        return
    if not _bisects(problem, options):
        flags = {name: options[name] for name in COMPILER_OPTIONS if name in options}
        problem.get_problem_data(options.get("solver"), solver_opts=options, **flags)


def _takes_our_solver(problem: cp.Problem, options: Options) -> bool:
    if any(options.get(name) for name in LEFT_TO_CVXPY) or _bisects(problem, options):
        return False
    if method := method_of(options):
        taken = inspect.signature(method).parameters.values()
        return any(one.name == "solver" or one.kind is one.VAR_KEYWORD for one in taken)
    return True


def _bisects(problem: cp.Problem, options: Options) -> bool:
    return bool(options.get("qcp")) and not problem.is_dcp()


def _check_call(problem: cp.Problem, options: Options) -> None:
    """These faults would otherwise fail every item."""
    if _bisects(problem, options):
        if not problem.is_dqcp():
            raise _NotDqcp("The problem is not DQCP.")
    elif options.get("nlp"):
        if not problem.is_dnlp():
            raise DNLPError("The problem is not DNLP.")
    elif algorithm := ALGORITHMS.get(str(options.get("solver")).upper()):
        taken = {"method", "solver_path", "use_quad_obj", "solver_verbose", USE_GUESS}
        taken |= inspect.signature(cp.Problem._solve).parameters.keys()
        checked_settings(algorithm, {key: options[key] for key in options.keys() - taken})
