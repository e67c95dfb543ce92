"""The cost of a backward pass, beside the solve and beside diffcp (`pip install diffcp`).

    python benchmarks/derivatives.py

Large models: the first backward pass, with all its set-up, beside the solver's share of the cold
solve, as the best of three. Small ones: the mean of a re-solve and a backward pass, as the
parameters drift. diffcp solves with Clarabel. The error is that of the gradient in a random
direction, against central differences. The data are made here.
"""

from functools import partial
from importlib.util import find_spec
from time import perf_counter

import cvxpy as cp
import numpy as np
from harness import (
    Builder,
    markdown,
    milliseconds,
    new_parser,
    output_folder,
    progress,
    report,
    use_one_blas_thread,
)
from made_up import Rng, factor_risk, masses, returns, risk_root, samples

import cvxpy_qpal

STEP = 1e-5


def given(value: np.ndarray | float, **attributes: bool) -> cp.Parameter:
    return cp.Parameter(np.shape(value), value=value, **attributes)


def factor_portfolio(rng: Rng, assets: int, least: float = 0.0) -> cp.Problem:
    w = cp.Variable(assets)
    risk = factor_risk(rng, w, min(assets // 10, 50))
    goal = given(rng.uniform(0, 0.1, assets)) @ w - given(assets / 50, nonneg=True) * risk
    return cp.Problem(cp.Maximize(goal), [cp.sum(w) == 1, w >= least, w <= given(30 / assets)])


def control(rng: Rng, count: int, steps: int) -> cp.Problem:
    (A, B), x, u = masses(count), cp.Variable((2 * count, steps + 1)), cp.Variable((count, steps))
    rules = [x[:, 0] == given(rng.standard_normal(2 * count)), cp.abs(u) <= 0.5]
    cost = cp.sum(given(np.ones(2 * count), nonneg=True) @ x**2) + cp.sum_squares(u)
    return cp.Problem(cp.Minimize(cost), [*rules, x[:, 1:] == given(A) @ x[:, :-1] + B @ u])


def lasso(rng: Rng) -> cp.Problem:
    (X, y), beta = samples(rng, 200, 50), cp.Variable(50)
    penalty = given(40.0, nonneg=True) * cp.norm1(beta)
    return cp.Problem(cp.Minimize(cp.sum_squares(X @ beta - given(y)) + penalty))


def risk_limit(rng: Rng) -> cp.Problem:
    R, w = returns(rng, 500, 50), cp.Variable(50, nonneg=True)
    limit = cp.norm(risk_root(R) @ w) <= given(R.mean(1).std())
    return cp.Problem(cp.Maximize(given(R.mean(0)) @ w), [cp.sum(w) == 1, limit])


def risk_parity(rng: Rng) -> cp.Problem:
    root, w = risk_root(returns(rng, 500, 50)), cp.Variable(50)
    budgets = given(rng.uniform(1, 2, 50), nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum_squares(root @ w) - budgets @ cp.log(w)))


def large_models(assets: int) -> dict[str, Builder]:
    portfolio = partial(factor_portfolio, assets=assets)
    return {
        f"factor portfolio of {assets:,}, long only": portfolio,
        f"factor portfolio of {assets:,}, long and short": partial(portfolio, least=-30 / assets),
        f"MPC, 20 states, {assets // 50} steps": partial(control, count=10, steps=assets // 50),
    }


SMALL: dict[str, Builder] = {
    "factor portfolio of 100": partial(factor_portfolio, assets=100),
    "MPC, 6 states, 20 steps": partial(control, count=3, steps=20),
    "lasso, 200 by 50": lasso,
    "risk limit, 50 assets": risk_limit,
    "risk parity, 50 assets": risk_parity,
}


def first_pass(build: Builder) -> tuple[float, float]:
    problem = build(np.random.default_rng(0))
    problem.solve(solver="QPPAL")
    problem.variables()[0].gradient = problem.variables()[0].value
    start = perf_counter()
    cvxpy_qpal.backward(problem)
    return problem.solver_stats.setup_time + problem.solver_stats.solve_time, perf_counter() - start


def in_a_loop(build: Builder, ours: bool) -> tuple[float, float]:
    """Seconds for a step, and the relative error."""
    problem = build(rng := np.random.default_rng(0))
    paths = {p: (p.value, p.value * rng.standard_normal(p.shape)) for p in problem.parameters()}
    for variable in problem.variables():
        variable.gradient = rng.standard_normal(variable.shape)

    def solve_at(distance: float, **options: object) -> float:
        for parameter, (centre, direction) in paths.items():
            parameter.value = centre + distance * direction
        problem.solve(**options)
        return sum(np.sum(v.gradient * v.value) for v in problem.variables())

    exactly = partial(solve_at, solver="QPPAL", eps_abs=1e-12, eps_rel=1e-12)
    slope, times = (exactly(STEP) - exactly(-STEP)) / (2 * STEP), []
    options = {"solver": "QPPAL"} if ours else {"requires_grad": True, "solve_method": "CLARABEL"}
    for distance in np.linspace(0.05, 0.0, 21):
        start = perf_counter()
        solve_at(distance, **options)
        (cvxpy_qpal if ours else cp.Problem).backward(problem)
        times.append(perf_counter() - start)
    found = sum(np.sum(p.gradient * direction) for p, (_, direction) in paths.items())
    return np.mean(times[1:]), abs(found / slope - 1)


def cells(seconds: float, error: float) -> list[str]:
    return [milliseconds(seconds), f"{error:.0e}"]


def large_table(assets: int) -> str:
    rows = []
    for name, build in large_models(assets).items():
        progress(name)
        solve, back = np.min([first_pass(build) for _ in range(3)], axis=0)
        rows.append([name, milliseconds(solve), milliseconds(back), f"{back / solve:.2f}"])
    return markdown(["model", "cold solve, ms", "backward, ms", "ratio"], rows)


def main() -> None:
    args = new_parser(__doc__, saves=True).parse_args()
    use_one_blas_thread()
    print(large_table(200 if args.quick else 10_000), end="\n\n")
    if not find_spec("diffcp"):
        progress("the small models need diffcp: pip install diffcp")
        return
    rows, ratios = [], []
    for name, build in list(SMALL.items())[: 1 if args.quick else None]:
        progress(name)
        ours, theirs = in_a_loop(build, ours=True), in_a_loop(build, ours=False)
        ratios.append(ours[0] / theirs[0])
        rows.append([name, *cells(*ours), *cells(*theirs), f"{ratios[-1]:.2f}"])
    print(markdown(["model", "QPPAL, ms", "error", "diffcp, ms", "error", "ratio"], rows))
    report(output_folder(args), "derivatives", {"whole call": ratios})


if __name__ == "__main__":
    main()
