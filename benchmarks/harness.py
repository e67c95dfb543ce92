"""What every benchmark script does alike: its options, its progress and its table."""

import argparse
import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Sequence
from math import inf, nan
from time import perf_counter
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

from cvxpy_qpal import Result, Status
from cvxpy_qpal.linalg import pages

Builder = Callable[[np.random.Generator], cp.Problem]


class Timing(NamedTuple):
    """Seconds `inside` the solver's interface, and the objective's `value`."""

    inside: float
    value: float


def new_parser(description: str | None) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=description, formatter_class=layout)
    parser.add_argument("--quick", action="store_true", help="a small run, to try the script")
    return parser


def use_one_blas_thread() -> None:
    """Call it after the imports: it reaches only the libraries that are loaded."""
    threadpool_limits(1)


def cold_solve(build: Builder, seed: int, solver: str, options: dict[str, object]) -> Timing:
    """The best of five new problems, or of as many as fit in a second. Infinite if it fails."""
    best, deadline = Timing(inf, nan), perf_counter() + 1.0
    for _ in range(5):
        problem = build(np.random.default_rng(seed))
        try:
            with warnings.catch_warnings(action="ignore"):
                data, chain, inverse = problem.get_problem_data(solver)
                compiled = perf_counter()
                answer = chain.solve_via_data(problem, data, False, False, dict(options))
                solved = perf_counter()
                problem.unpack_results(answer, chain, inverse)
        except cp.SolverError:
            break
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            break
        best = Timing(min(solved - compiled, best.inside), problem.objective.value)
        if perf_counter() > deadline:
            break
    return best


def traced(solve: Callable[[], Result]) -> tuple[Result, int]:
    """An optimal result and the peak of its bytes, with no spare memory to start from."""
    pages.spare.clear()
    tracemalloc.start()
    result = solve()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    if result.status is not Status.OPTIMAL:
        raise SystemExit(f"a solve ended as {result.status.value}")
    return result, peak


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.3g}" if seconds < 0.1 else f"{1e3 * seconds:.0f}"
