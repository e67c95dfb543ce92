"""One CVXPY problem solved for many parameter values, here or on any executor."""

from __future__ import annotations

import inspect
import math
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, as_completed
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cvxpy as cp
from cvxpy.lin_ops.lin_utils import ID_COUNTER

from cvxpy_qpal.settings import checked_settings
from cvxpy_qpal.settings.names import ALGORITHMS, QPPAL

ERROR = "error"
PROGRESS_SECONDS = 2.0  # a shorter sweep is silent
COMPILER_OPTIONS = ("enforce_dpp", "ignore_dpp", "canon_backend")

Item = tuple[int, bytes]  # a place in the sweep, and its pickled values by parameter id


@dataclass(frozen=True, eq=False)
class Outcome:
    """One solve of a sweep. `outcome[variable]` is a value and `outcome[constraint]` a dual.

    `status` is CVXPY's, or "error" if the item raised: then `error` says what.
    """

    status: str
    value: float | None = None
    iterations: int | None = None
    error: str | None = None
    _by_id: dict[int, Any] = field(default_factory=dict, repr=False)

    def __getitem__(self, part: Any) -> Any:
        if self.error is not None:
            return None
        try:
            return self._by_id[part.id]
        except (KeyError, AttributeError):
            raise KeyError(f"{part} is not a variable or constraint of the problem") from None


class Job(NamedTuple):
    """What every chunk needs. The problem travels as bytes, so that threads too get their own."""

    problem: bytes
    next_id: int
    options: dict[str, Any]


def sweep(
    problem: cp.Problem,
    values: Iterable[Mapping[Any, Any]],
    *,
    solver: str = QPPAL,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    progress: bool | Callable[[int, int], object] = True,
    **options: Any,
) -> list[Outcome]:
    """Solve `problem` once for each item of `values`, and return the outcomes in that order.

    An item maps parameters, or their names, to values; one that it leaves out has the value that
    it has now. `problem` itself is not changed. An item that raises gets the status "error", the
    others go on, and one warning counts the failures.

    Without an `executor` the items are solved here, each warm from the one before. With one they
    go out in chunks of `chunk_size` neighbours (by default the square root of their number).
    `progress` writes to stderr on long runs; a callable gets (done, total) instead. Any other
    option goes to `problem.solve`.
    """
    if isinstance(values, Mapping):
        raise TypeError("values must hold one mapping a solve, as in [{gamma: g} for g in gammas]")
    if chunk_size is not None and chunk_size < 1:
        raise ValueError(f"chunk_size must be at least 1, not {chunk_size}")
    _check_settings(solver, options)
    items, outcomes = _pack_items(problem, values)
    total = len(items) + len(outcomes)
    report = progress if callable(progress) else _progress_printer(shown=progress)
    job = _prepare(problem, items, {"solver": solver, **options})
    if executor is None:
        batches = ([pair] for pair in _solve_items(job, items))
    else:
        batches = _distribute(job, items, executor, chunk_size or math.isqrt(len(items)) or 1)
    with closing(batches):  # on Ctrl-C this cancels the chunks that have not begun
        for batch in batches:
            outcomes.update(batch)
            report(len(outcomes), total)
    ordered = [outcomes[place] for place in range(total)]
    _warn_of_failures(ordered)
    return ordered


def _check_settings(solver: str, options: dict[str, Any]) -> None:
    """A bad setting would otherwise fail every item."""
    if algorithm := ALGORITHMS.get(str(solver).upper()):
        taken = {"method", "use_quad_obj", "solver_verbose"}
        taken |= inspect.signature(cp.Problem._solve).parameters.keys()
        checked_settings(algorithm, {key: options[key] for key in options.keys() - taken})


def _pack_items(
    problem: cp.Problem, values: Iterable[Mapping[Any, Any]]
) -> tuple[list[Item], dict[int, Outcome]]:
    """Pickle each item as it comes, since a generator may reuse its arrays. Some may fail."""
    known = {parameter.id for parameter in problem.parameters()}
    named: dict[str, list[int]] = {}
    for parameter in problem.parameters():
        named.setdefault(parameter.name(), []).append(parameter.id)

    def identify(key: Any) -> int:
        if isinstance(key, cp.Parameter) and key.id in known:
            return key.id
        if isinstance(key, str) and len(named.get(key, ())) == 1:
            return named[key][0]
        raise ValueError(f"{key} is not one parameter of the problem, which has {list(named)}")

    items, failures = [], {}
    for place, item in enumerate(values):
        if not isinstance(item, Mapping):
            raise TypeError(f"item {place} is not a mapping from parameters to values: {item!r}")
        by_id = {identify(key): value for key, value in item.items()}
        try:
            items.append((place, pickle.dumps(by_id)))
        except Exception as error:
            failures[place] = _failure(error)
    return items, failures


def _prepare(problem: cp.Problem, items: list[Item], options: dict[str, Any]) -> Job:
    """Compile a copy once for all chunks. A fault of the model itself is raised here."""
    # A new Problem leaves behind the caches of earlier solves, which other solvers cannot pickle.
    twin = pickle.loads(pickle.dumps(cp.Problem(problem.objective, problem.constraints)))
    assign = _assigner(twin)
    for _, packed in items:
        try:
            assign(pickle.loads(packed))
        except Exception:  # its own solve will report it
            continue
        if all(parameter._value is not None for parameter in twin.parameters()):
            flags = {name: options[name] for name in COMPILER_OPTIONS if name in options}
            twin.get_problem_data(options["solver"], solver_opts=options, **flags)
            break
    assign({})
    return Job(pickle.dumps(twin), ID_COUNTER.count, options)


def _assigner(problem: cp.Problem) -> Callable[[dict[int, Any]], None]:
    """A function that sets the given parameters and puts the others back as they are now."""
    defaults = [(parameter, parameter._value) for parameter in problem.parameters()]

    def assign(by_id: dict[int, Any]) -> None:
        for parameter, default in defaults:
            if parameter.id in by_id:
                parameter.value = by_id[parameter.id]
            else:
                parameter._value = default  # checked already, which can cost an eigendecomposition

    return assign


def _solve_items(job: Job, items: list[Item]) -> Iterator[tuple[int, Outcome]]:
    # Ids come from a counter in each process. New objects here must not repeat the sender's.
    if ID_COUNTER.count < job.next_id:
        ID_COUNTER.count = job.next_id
    problem = pickle.loads(job.problem)
    assign = _assigner(problem)
    for place, packed in items:
        try:
            assign(pickle.loads(packed))
            problem.solve(**job.options)
            outcome = _outcome(problem)
        except Exception as error:
            outcome = _failure(error)
        yield place, outcome


def _solve_chunk(job: Job, items: list[Item]) -> list[tuple[int, Outcome]]:
    return list(_solve_items(job, items))


def _distribute(job: Job, items: list[Item], executor: Executor, size: int) -> Any:
    """Yield each chunk's outcomes as it ends. A chunk whose worker is lost fails as a whole."""
    chunks: dict[Future[Any], list[Item]] = {}
    try:
        for first in range(0, len(items), size):
            chunk = items[first : first + size]
            try:
                chunks[executor.submit(_solve_chunk, job, chunk)] = chunk
            except Exception as error:
                if not chunks:
                    raise
                yield [(place, _failure(error)) for place, _ in chunk]
        for future in as_completed(chunks):
            try:
                batch = future.result()
            except Exception as error:
                batch = [(place, _failure(error)) for place, _ in chunks[future]]
            yield batch
    finally:
        for future in chunks:
            future.cancel()


def _outcome(problem: cp.Problem) -> Outcome:
    solution = problem.solution
    by_id = {v.id: solution.primal_vars.get(v.id) for v in problem.variables()}
    by_id |= {constraint.id: constraint.dual_value for constraint in problem.constraints}
    return Outcome(problem.status, problem.value, problem.solver_stats.num_iters, None, by_id)


def _failure(error: Exception) -> Outcome:
    return Outcome(ERROR, error=f"{type(error).__name__}: {error}")


def _warn_of_failures(outcomes: list[Outcome]) -> None:
    failed = [place for place, outcome in enumerate(outcomes) if outcome.status == ERROR]
    if failed:
        first = f"item {failed[0]}: {outcomes[failed[0]].error}"
        warnings.warn(f"{len(failed)} of {len(outcomes)} items failed; {first}", stacklevel=3)


def _progress_printer(shown: bool) -> Callable[[int, int], None]:
    """Print a line now and then, and a last one if there was any before."""
    start = last = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last
        now = time.monotonic()
        if shown and (now - last >= PROGRESS_SECONDS or (done == total and last > start)):
            last, spent = now, now - start
            left = spent * (total - done) / done
            line = f"sweep: {done} of {total} in {spent:.0f} s, about {left:.0f} s left"
            print(line, file=sys.stderr, flush=True)

    return report
