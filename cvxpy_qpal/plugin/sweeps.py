"""One CVXPY problem solved for many parameter values, here or on any executor."""

from __future__ import annotations

import copy
import math
import pickle
import sys
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import cvxpy as cp
from cvxpy.reductions.solvers.solver import Solver

from cvxpy_qpal.plugin.sweeping.executors import distribute
from cvxpy_qpal.plugin.sweeping.items import BORROWED, Item, Values, pack_items
from cvxpy_qpal.plugin.sweeping.options import (
    DEFAULT_SOLVER,
    Method,
    Options,
    compile_ahead,
    method_of,
    solve_options,
)
from cvxpy_qpal.plugin.sweeping.parameters import assigner
from cvxpy_qpal.plugin.sweeping.progress import Progress
from cvxpy_qpal.plugin.sweeping.recursion import room_for
from cvxpy_qpal.plugin.sweeping.snapshot import Snapshot

if TYPE_CHECKING:
    from distributed import Client

ERROR = "error"
UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Outcome:
    """One solve of a sweep. `outcome[variable]` is a value and `outcome[constraint]` a dual.

    Both are None where the solve gave none. An outcome owns its arrays, and can be pickled.

    Parameters
    ----------
    status : str
        CVXPY's status. It is "error" if the item raised, and "unknown" if a custom method set none.
    value : float or None
        The objective's value.
    iterations : int or None
        The solver's iteration count, if it reports one.
    error : str or None
        The type and message of the exception, if the item raised.

    Raises
    ------
    KeyError
        On indexing with anything but a variable or a constraint of the problem.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import cvxpy_qpal
    >>> x, least = cp.Variable(), cp.Parameter()
    >>> floor = x >= least
    >>> (outcome,) = cvxpy_qpal.sweep(cp.Problem(cp.Minimize(x**2), [floor]), [{least: 3}])
    >>> print(f"{outcome.status}: x = {outcome[x]:.2f}, dual = {outcome[floor]:.2f}")
    optimal: x = 3.00, dual = 6.00
    """

    status: str
    value: float | None = None
    iterations: int | None = None
    error: str | None = None
    _by_id: dict[int, object] = field(default_factory=dict, repr=False)

    def __getitem__(self, part: cp.Variable | cp.Constraint) -> Any:
        """What CVXPY would hold in `part.value`, or for a constraint in `part.dual_value`."""
        if self.error is not None:
            return None
        try:
            return self._by_id[part.id]
        except (KeyError, AttributeError):
            raise KeyError(f"{part} is not a variable or constraint of the problem") from None


@dataclass(frozen=True, eq=False)
class _Job:
    """What every chunk needs. Each loads its own problem, so that threads do not share one."""

    snapshot: Snapshot
    options: Options
    method: Method | None
    recursion_limit: int


Batches = Generator[dict[int, Outcome], None, None]  # by place; an empty one is a sign of waiting


def sweep(
    problem: cp.Problem,
    values: Values,
    *,
    solver: str | Solver | None = DEFAULT_SOLVER,
    executor: Executor | Client | None = None,
    chunk_size: int | None = None,
    progress: bool | Callable[[int, int], object] = True,
    **options: object,
) -> list[Outcome]:
    """Solve `problem` once for each item of `values`.

    Parameters
    ----------
    problem : cvxpy.Problem
        A copy is solved, so the problem, its parameters and its variables keep their values.
    values : iterable of mappings
        Each item maps parameters, or their names, to values. A parameter that it leaves out has
        the value that it has now. It may also set a parameter that only a CallbackParam reads.
    solver : str, CVXPY solver or None, default "QPPAL"
        As in `problem.solve`. The default does not apply with `solver_path`, `gp`, `nlp` or
        `requires_grad`, nor where `qcp` bisects.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to solve. Without one the items are solved here, each warm from the one before.
    chunk_size : int, optional
        How many neighbouring items make one task of the executor: by default the square root of
        their number. The first solve of a chunk is cold.
    progress : bool or callable, default True
        True writes to stderr on long runs. A callable gets (done, total) whenever items end.
    **options
        Go to `problem.solve`.

    Returns
    -------
    list of Outcome
        In the order of `values`. An item that raises, or whose chunk is lost or cancelled, has the
        status "error". The others go on, and one warning counts the failures.

    Raises
    ------
    TypeError
        If `values` is one mapping, or an item is not a mapping.
    ValueError
        For an unknown parameter or setting, a `chunk_size` below 1, both `solver` and
        `solver_path`, or an asynchronous Dask client.
    cvxpy.SolverError, cvxpy.DCPError
        If CVXPY cannot compile the problem for the solver. All are raised before any solve.

    Warns
    -----
    UserWarning
        If items failed, or if the executor runs none of the chunks, as without workers.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import cvxpy_qpal
    >>> x, target = cp.Variable(), cp.Parameter()
    >>> problem = cp.Problem(cp.Minimize((x - target) ** 2), [x <= 2])
    >>> outcomes = cvxpy_qpal.sweep(problem, [{target: t} for t in (1, 3)])
    >>> [round(float(outcome[x]), 3) for outcome in outcomes]
    [1.0, 2.0]
    """
    _check_arguments(values, chunk_size)
    limit = sys.getrecursionlimit()
    with room_for(limit):
        options = solve_options(problem, solver, options)
        twin = _copy(problem)
        items, errors = pack_items(problem, values)
        report = Progress(progress, len(items) + len(errors))
        _compile(twin, items, options)
        if executor is None:
            batches = _solve_in_turn(twin, items, options)
        else:
            job = _Job(Snapshot.of(twin), options, _method_for(executor, options), limit)
            batches = _solve_on(executor, job, items, chunk_size or math.isqrt(len(items)) or 1)
        outcomes = _collect(batches, errors, report)
    _warn_of_failures(outcomes)
    return outcomes


def _check_arguments(values: Values, chunk_size: int | None) -> None:
    if isinstance(values, Mapping):
        raise TypeError("values must hold one mapping a solve, as in [{gamma: g} for g in gammas]")
    if chunk_size is not None and chunk_size < 1:
        raise ValueError(f"chunk_size must be at least 1, not {chunk_size}")


def _copy(problem: cp.Problem) -> cp.Problem:
    with BORROWED:
        # A new Problem leaves behind the caches of earlier solves, which may not pickle.
        return Snapshot.of(cp.Problem(problem.objective, problem.constraints)).load()


def _compile(twin: cp.Problem, items: list[Item], options: Options) -> None:
    """Compile once for all items, at the first that is sound. A fault of the model is raised."""
    assign = assigner(twin.parameters())
    for _, packed in items:
        try:
            assign(pickle.loads(packed))
        except Exception:  # its own solve will report it
            continue
        if all(parameter._value is not None for parameter in twin.parameters()):
            compile_ahead(twin, options)
            break
    assign({})


def _method_for(executor: object, options: Options) -> Method | None:
    """The custom method, if it can travel. If not, a forked process has inherited it."""
    method = method_of(options)
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(method)
        except (pickle.PicklingError, AttributeError, TypeError):
            return None
    return method


def _solve_on(executor: Executor | Client, job: _Job, items: list[Item], size: int) -> Batches:
    chunks = [items[first : first + size] for first in range(0, len(items), size)]
    with closing(distribute(executor, _solve_chunk, job, chunks)) as endings:
        for chunk, result in endings:
            if isinstance(result, Exception):
                yield {place: _failure(result) for place, _ in chunk}
            else:
                yield result or {}


def _solve_chunk(job: _Job, items: list[Item]) -> dict[int, Outcome]:
    if job.method is not None:
        cp.Problem.register_solve(job.options["method"], job.method)
    with room_for(job.recursion_limit):
        batches = _solve_in_turn(job.snapshot.load(), items, job.options)
        return {place: outcome for batch in batches for place, outcome in batch.items()}


def _solve_in_turn(twin: cp.Problem, items: list[Item], options: Options) -> Batches:
    assign = assigner(twin.parameters())
    for place, packed in items:
        try:
            assign(pickle.loads(packed))
            outcome = _outcome(twin, twin.solve(**options))
        except Exception as error:
            outcome = _failure(error)
        yield {place: outcome}


def _outcome(problem: cp.Problem, returned: object) -> Outcome:
    by_id = {variable.id: _value(variable) for variable in problem.variables()}
    by_id |= {constraint.id: constraint.dual_value for constraint in problem.constraints}
    value, stats = problem.value, problem.solver_stats
    if value is None and isinstance(returned, Real):  # a custom method need not store it
        value = float(returned)
    iterations = None if stats is None else stats.num_iters
    # Some solvers return views of buffers that their next solve overwrites.
    return Outcome(problem.status or UNKNOWN, value, iterations, None, copy.deepcopy(by_id))


def _value(variable: cp.Variable) -> object:
    if variable.sparse_idx is None or variable._value is None:
        return variable._value
    return variable.value_sparse.toarray()  # `value` gives the same, with a warning


def _failure(error: Exception) -> Outcome:
    return Outcome(ERROR, error=f"{type(error).__name__}: {error}")


def _collect(batches: Batches, errors: dict[int, Exception], report: Progress) -> list[Outcome]:
    outcomes = {place: _failure(error) for place, error in errors.items()}
    with closing(batches):  # on Ctrl-C this cancels the chunks that have not begun
        for batch in batches:
            outcomes |= batch
            if batch:
                report.advance(len(outcomes))
            else:
                report.wait(len(outcomes))
    return [outcomes[place] for place in range(len(outcomes))]


def _warn_of_failures(outcomes: list[Outcome]) -> None:
    failed = [place for place, outcome in enumerate(outcomes) if outcome.status == ERROR]
    if failed:
        first = f"item {failed[0]}: {outcomes[failed[0]].error}"
        warnings.warn(f"{len(failed)} of {len(outcomes)} items failed; {first}", stacklevel=3)
