"""Re-solve loops in CVXPY, beside the fastest peer that is accurate at every step. See race.py.

    python benchmarks/loops.py [--cones] [--seed 0]

One run with Clarabel fixes the parameters' values at each step, and every solver replays those,
with `warm_start=True`. The time is the mean of the whole `problem.solve` calls after the first,
in the faster of two replays. The data are made here.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from math import inf
from time import perf_counter
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from harness import markdown, output_folder, progress, report, use_one_blas_thread
from made_up import Rng, factor_risk, masses, returns, risk_root, samples
from race import (
    CONE_PEERS,
    OURS,
    QP_PEERS,
    REFERENCE,
    Entrant,
    answer_of,
    fastest,
    installed,
    models_parser,
)

STEPS = 30
Loop = Iterator[cp.Problem]  # one problem, with new values of its parameters at each step
Builder = Callable[[Rng], Loop]


def control(rng: Rng, count: int, steps: int, norm: float = inf) -> Loop:
    (A, B), x, u = masses(count), cp.Variable((2 * count, steps + 1)), cp.Variable((count, steps))
    state = cp.Parameter(2 * count, value=rng.uniform(-1.5, 1.5, 2 * count))
    limits = [u <= 0.5, u >= -0.5] if norm == inf else [cp.norm(u, norm, axis=0) <= 0.7]
    rules = [x[:, 0] == state, x[:, 1:] == A @ x[:, :-1] + B @ u, *limits]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u)), rules)
    while True:
        yield problem
        state.value = x.value[:, 1] + rng.normal(0, 0.05, 2 * count)


def frontier(rng: Rng) -> Loop:
    w, aversion = cp.Variable(2000, nonneg=True), cp.Parameter(nonneg=True)
    utility = rng.normal(0.05, 0.03, 2000) @ w - aversion * factor_risk(rng, w, 40)
    problem = cp.Problem(cp.Maximize(utility), [cp.sum(w) == 1])
    for aversion.value in np.geomspace(1, 300, STEPS):
        yield problem


def backtest(rng: Rng, power: float) -> Loop:
    w, held = cp.Variable(250, nonneg=True), cp.Parameter(250, value=np.full(250, 1 / 250))
    forecast = cp.Parameter(250, value=rng.normal(0.05, 0.03, 250))
    trades = 0.005 * cp.norm1(w - held) if power == 1 else 0.2 * cp.sum(cp.abs(w - held) ** power)
    utility = forecast @ w - 20 * factor_risk(rng, w, 10) - trades
    problem = cp.Problem(cp.Maximize(utility), [cp.sum(w) == 1, w <= 0.04])
    while True:
        yield problem
        forecast.value = 0.005 + 0.9 * forecast.value + rng.normal(0, 0.013, 250)
        held.value = w.value * rng.lognormal(0, 0.02, 250)


def penalty_path(rng: Rng, count: int, features: int, logistic: bool) -> Loop:
    (X, y), beta = samples(rng, count, features), cp.Variable(features)
    margins, weight = cp.multiply(np.sign(y), X @ beta), cp.Parameter(nonneg=True)
    loss = cp.sum(cp.logistic(-margins)) if logistic else cp.sum_squares(X @ beta - y)
    problem = cp.Problem(cp.Minimize(loss + weight * cp.norm1(beta)))
    for weight.value in np.geomspace(1, 0.01, STEPS) * count * (0.1 if logistic else 2):
        yield problem


def risk_limits(rng: Rng) -> Loop:
    R, w, limit = returns(rng, 600, 200), cp.Variable(200, nonneg=True), cp.Parameter(nonneg=True)
    rules = [cp.sum(w) == 1, cp.norm(risk_root(R) @ w) <= limit]
    problem = cp.Problem(cp.Maximize(R.mean(0) @ w), rules)
    for limit.value in np.linspace(0.9, 1.4, STEPS) * R.mean(1).std():
        yield problem


QPS: dict[str, Builder] = {
    "MPC, 4 states, 10 steps": partial(control, count=2, steps=10),
    "MPC, 24 states, 40 steps": partial(control, count=12, steps=40),
    "frontier, 2,000 assets": frontier,
    "backtest with costs, 250 assets": partial(backtest, power=1),
    "lasso path, 600 by 150": partial(penalty_path, count=600, features=150, logistic=False),
}
CONES: dict[str, Builder] = {
    "MPC with a limit on a norm": partial(control, count=3, steps=25, norm=2),
    "frontier by risk limit, 200 assets": risk_limits,
    "backtest with market impact": partial(backtest, power=1.5),
    "logistic path, 300 by 25": partial(penalty_path, count=300, features=25, logistic=True),
}


class Step(NamedTuple):
    values: list[np.ndarray]
    optimum: float


def record(loop: Loop, count: int) -> list[Step]:
    solver, options = REFERENCE
    return [
        Step([p.value for p in problem.parameters()], problem.solve(solver=solver, **options))
        for problem in islice(loop, count)
    ]


def replay(problem: cp.Problem, steps: list[Step], entrant: Entrant) -> float:
    """The mean seconds of a re-solve, or infinity unless all are accurate."""
    (solver, options), times, size = entrant, [], max(abs(step.optimum) for step in steps)
    for step in steps:
        for parameter, value in zip(problem.parameters(), step.values, strict=True):
            parameter.value = value
        start = perf_counter()
        try:
            problem.solve(solver=solver, warm_start=True, **options)
        except cp.SolverError:
            return inf
        times.append(perf_counter() - start)
        if not answer_of(problem).is_accurate(step.optimum, size):
            return inf
    return np.mean(times[1:])


def best_replay(build: Builder, seed: int, steps: list[Step], entrant: Entrant) -> float:
    problems = (next(build(np.random.default_rng(seed))) for _ in range(2))
    return min(replay(problem, steps, entrant) for problem in problems)


def main() -> None:
    args = models_parser(__doc__).parse_args()
    use_one_blas_thread()
    warnings.simplefilter("ignore")
    loops, peers = (CONES, installed(CONE_PEERS)) if args.cones else (QPS, installed(QP_PEERS))
    rows, ratios = [], []
    for name, build in list(loops.items())[: 1 if args.quick else None]:
        progress(name)
        steps = record(build(np.random.default_rng(args.seed)), 3 if args.quick else STEPS)
        ours, *theirs = (best_replay(build, args.seed, steps, who) for who in [OURS, *peers])
        cells, ratio = fastest(ours, peers, theirs)
        rows.append([name, *cells])
        ratios.append(ratio)
    print(markdown(["loop", "whole call, ms", "fastest peer", "ratio"], rows))
    report(output_folder(args), "cone_loops" if args.cones else "qp_loops", {"whole call": ratios})


if __name__ == "__main__":
    main()
