"""Our failures as CVXPY's `SolverError`, after which `solver_path` tries the next solver."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps
from typing import NoReturn, ParamSpec, TypeVar

from cvxpy.error import SolverError

from cvxpy_qpal.core.copying import NotFinite

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

# A signal handler that ends a solve raises a TimeoutError or a class of its own: none of these.
KINDS = (
    ArithmeticError,
    AssertionError,
    LookupError,
    MemoryError,
    RuntimeError,
    TypeError,
    ValueError,
)
OWNERS = ("builtins", "numpy", "cvxpy_qpal")
COMPILED_NAMES = (
    "CVXPY compiles the objective to P and q, and the constraints to A, l and u, or for cones "
    "to G and h. Look for the value among the constants and parameters of that part of the model."
)


class Failure(SolverError):
    """The base of the errors that `as_failure` makes."""

    original: Exception

    def __reduce__(self) -> tuple[Callable[[Exception], Failure], tuple[Exception]]:
        return as_failure, (self.original,)


@cache
def failure_class(kind: type) -> type[Failure]:
    return type(kind.__name__, (Failure, kind), {"__module__": __name__})


def as_failure(error: Exception) -> Failure:
    """The same error, as a SolverError too. NumPy's MemoryError takes other arguments."""
    kind: type = MemoryError if isinstance(error, MemoryError) else type(error)
    failure = failure_class(kind)(str(error))
    failure.original = error
    return failure


def fail(error: Exception) -> NoReturn:
    if isinstance(error, NotFinite):  # CVXPY refuses such data for every solver
        plain = ValueError(*error.args)
        plain.add_note(COMPILED_NAMES)
        raise plain from None
    if type(error).__module__.partition(".")[0] not in OWNERS:
        raise error
    raise as_failure(error).with_traceback(error.__traceback__) from None


def failing_as_solver(method: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    @wraps(method)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        try:
            return method(*arguments, **keywords)
        except KINDS as error:
            fail(error)

    return guarded
