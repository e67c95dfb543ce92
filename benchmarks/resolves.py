"""Closed-loop MPC: `Solver.update` and `solve` against OSQP's own Python interface.

    python benchmarks/resolves.py [--eps 1e-6 ...]

One simulation fixes the sequence of QPs, and both solvers replay it, warm, at the same tolerance.
The first solve is left out. A step's time is the least of a few replays. OSQP runs with each of
several settings, and the fastest that solves every step is shown. The error is the worst relative
residual or gap of any step, computed here.
"""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
import osqp
from harness import markdown, milliseconds, new_parser, progress, use_one_blas_thread
from problems import MassChain, Qp

import cvxpy_qpal

SIZES = {"small": (2, 10), "medium": (6, 20), "large": (20, 30)}  # masses and horizon
OSQP_VARIANTS = ({}, {"check_termination": 5})  # by default it looks every 25 iterations
NOISE, KICK, KICK_PERIOD = 0.03, 0.5, 25
LONG_REPLAY = 2.0  # seconds; such a replay is not repeated

Step = Callable[[Qp], tuple[bool, np.ndarray, np.ndarray]]


class Replay(NamedTuple):
    seconds: np.ndarray
    failures: int
    error: float


def simulate(chain: MassChain, steps: int, seed: int) -> list[Qp]:
    """Noise on the velocities at each step, and now and then a kick that changes the plan."""
    rng, state = np.random.default_rng(seed), chain.first_state(seed)
    problems = [chain.problem(state)]
    step = start_ours(problems[0], 1e-8)
    for count in range(1, steps + 1):
        solved, plan, _ = step(problems[-1])
        if not solved:
            raise SystemExit(f"step {count} of the simulation has no solution; try another seed")
        state = chain.next_state(state, plan)
        size = NOISE if count % KICK_PERIOD else KICK
        state[chain.masses :] += size * rng.uniform(-1, 1, chain.masses)
        problems.append(chain.problem(state))
    return problems


def start_ours(first: Qp, eps: float, algorithm: str = "auto") -> Step:
    solver = cvxpy_qpal.Solver(*first, algorithm=algorithm, eps_abs=eps, eps_rel=eps)

    def step(qp: Qp) -> tuple[bool, np.ndarray, np.ndarray]:
        solver.update(l=qp.l, u=qp.u)
        result = solver.solve()
        return result.status is cvxpy_qpal.Status.OPTIMAL, result.x, result.y

    return step


def start_osqp(first: Qp, eps: float, **settings: int) -> Step:
    solver = osqp.OSQP()
    solver.setup(*first, eps_abs=eps, eps_rel=eps, max_iter=100_000, verbose=False, **settings)

    def step(qp: Qp) -> tuple[bool, np.ndarray, np.ndarray]:
        solver.update(l=qp.l, u=qp.u)
        result = solver.solve(raise_error=False)
        return result.info.status == "solved", result.x, result.y

    return step


def replay(start: Callable[[Qp], Step], problems: list[Qp], repeats: int) -> Replay:
    seconds = np.full(len(problems), np.inf)
    for _ in range(repeats):
        step, answers = start(problems[0]), []
        for k, qp in enumerate(problems):
            before = perf_counter()
            solved, x, y = step(qp)
            seconds[k] = min(seconds[k], perf_counter() - before)
            answers.append((solved, x.copy(), y.copy()))
        if seconds.sum() > LONG_REPLAY:
            break
    error = max(qp.error(x, y) for qp, (_, x, y) in zip(problems, answers, strict=True))
    return Replay(seconds[1:], sum(not solved for solved, _, _ in answers), error)


def cells(run: Replay) -> list[str]:
    times = " / ".join(milliseconds(f(run.seconds)) for f in (np.mean, np.median, np.max))
    return [times, f"{run.error:.0e}" + (f", {run.failures} failed" if run.failures else "")]


def compare(problems: list[Qp], eps: float, algorithm: str, repeats: int) -> list[str]:
    ours = replay(partial(start_ours, eps=eps, algorithm=algorithm), problems, repeats)
    variants = [replay(partial(start_osqp, eps=eps, **v), problems, repeats) for v in OSQP_VARIANTS]
    theirs = min(variants, key=lambda run: (run.failures, run.seconds.mean()))
    ratios = (f"{f(ours.seconds) / f(theirs.seconds):.2f}" for f in (np.mean, np.max))
    return [*cells(ours), *cells(theirs), *ratios]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--eps", nargs="+", type=float, default=[1e-4, 1e-6, 1e-8])
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    use_one_blas_thread()
    steps, repeats = (10, 1) if args.quick else (100, 3)
    rows = []
    for size in args.sizes:
        problems = simulate(MassChain(*SIZES[size]), steps, args.seed)
        for eps in args.eps:
            progress(f"{size}, tolerance {eps:g}")
            figures = compare(problems, eps, args.algorithm, repeats)
            rows.append([size, problems[0].q.size, f"{eps:.0e}", *figures])
    print(f"Milliseconds a step over {steps} steps: mean / median / worst.\n")
    header = ["model", "variables", "tolerance", "QPPAL", "error", "OSQP", "error"]
    print(markdown([*header, "ratio of means", "of the worst"], rows))


if __name__ == "__main__":
    main()
