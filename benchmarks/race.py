"""QPPAL against the fastest of the installed peers whose answer is accurate.

An answer is accurate if its objective is within 1e-5, relatively, of that of Clarabel at 1e-10, and
no constraint is violated by more than 1e-5. All solvers have their default settings. OSQP and SCS,
whose defaults are loose, also run at 1e-7.
"""

import argparse
import warnings
from collections.abc import Callable
from math import inf, isnan, nan
from time import perf_counter
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from harness import Builder, milliseconds, new_parser

ACCURACY = 1e-5
LIMIT = 5.0  # seconds, for the peers that can take far longer than the others
TIMED = {"solver's share": "inside", "whole call": "whole"}  # and their fields in a Timing
Options = dict[str, object]
Entrant = tuple[str, Options]

OURS: Entrant = "QPPAL", {}
REFERENCE: Entrant = "CLARABEL", {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
TIGHT = {"eps_abs": 1e-7, "eps_rel": 1e-7}
QP_PEERS: list[Entrant] = [
    ("PIQP", {}),
    ("CLARABEL", {}),
    ("HIGHS", {"time_limit": LIMIT}),
    ("OSQP", {"time_limit": LIMIT}),
    ("OSQP", {"time_limit": LIMIT, "max_iter": 10**6, **TIGHT}),
]
CONE_PEERS: list[Entrant] = [
    ("CLARABEL", {}),
    ("QOCO", {}),
    ("ECOS", {}),
    ("SCS", {"time_limit_secs": LIMIT}),
    ("SCS", {"time_limit_secs": LIMIT, **TIGHT}),
]


class Answer(NamedTuple):
    value: float = nan
    violation: float = nan

    def is_accurate(self, optimum: float, size: float) -> bool:
        return abs(self.value - optimum) <= ACCURACY * size and self.violation <= ACCURACY


class Timing(NamedTuple):
    """Seconds `inside` the solver's interface, and for the `whole` call."""

    inside: float = inf
    whole: float = inf
    answer: Answer = Answer()


def answer_of(problem: cp.Problem) -> Answer:
    """From the variables' values, and not from what the solver says of them."""
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return Answer()
    violations = [np.max(rule.violation()) for rule in problem.constraints]
    return Answer(problem.objective.value, np.max(violations, initial=0.0))


def timed_solve(problem: cp.Problem, entrant: Entrant) -> Timing:
    """The three steps of `problem.solve`, which compile, solve and unpack. Infinite if it fails."""
    solver, options = entrant
    try:
        with warnings.catch_warnings(action="ignore"):
            start = perf_counter()
            data, chain, inverse = problem.get_problem_data(solver, solver_opts=dict(options))
            compiled = perf_counter()
            raw = chain.solve_via_data(problem, data, True, False, dict(options))
            solved = perf_counter()
            problem.unpack_results(raw, chain, inverse)
            whole, answer = perf_counter() - start, answer_of(problem)
    except cp.SolverError:
        return Timing()
    return Timing() if isnan(answer.value) else Timing(solved - compiled, whole, answer)


def best_of(solve: Callable[[], Timing], seconds: float) -> Timing:
    """Of five runs, or of as many as begin within these seconds."""
    deadline, runs = perf_counter() + seconds, [solve()]
    while len(runs) < 5 and perf_counter() < deadline:
        runs.append(solve())
    return min(runs)._replace(whole=min(run.whole for run in runs))


def cold_solve(build: Builder, seed: int, entrant: Entrant) -> Timing:
    return best_of(lambda: timed_solve(build(np.random.default_rng(seed)), entrant), 2.0)


def installed(peers: list[Entrant]) -> list[Entrant]:
    names = cp.installed_solvers()
    return [peer for peer in peers if peer[0] in names]


def fastest(ours: float, peers: list[Entrant], times: list[float]) -> tuple[list[str], float]:
    """The cells of our time, the least of theirs and the ratio; and that ratio, or else NaN."""
    least, name = min(zip(times, (name for name, _ in peers), strict=True))
    ratio = ours / least if least < inf else nan
    theirs = f"{name}, {milliseconds(least)}" if least < inf else "none is accurate"
    return [milliseconds(ours), theirs, f"{ratio:.2f}"], ratio


def models_parser(description: str | None) -> argparse.ArgumentParser:
    parser = new_parser(description, saves=True)
    parser.add_argument("--cones", action="store_true", help="the cone models, not the QPs")
    parser.add_argument("--seed", type=int, default=0)
    return parser
