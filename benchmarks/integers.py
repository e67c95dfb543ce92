"""Mixed-integer models beside SCIP, which needs `pip install pyscipopt`.

    python benchmarks/integers.py [--seed 0] [--limit 20]

The times are the solver's share, as in cold.py, and the last column adds CVXPY's. Both stop at a
relative gap of 1e-4. A model that is not solved counts as the limit. The data are made here.
"""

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
from made_up import Rng, masses, returns, samples
from race import Entrant, Timing, cold_solve


def selection(rng: Rng, count: int, most: int) -> tuple[np.ndarray, cp.Variable, list]:
    w, held = cp.Variable(count), cp.Variable(count, boolean=True)
    rules = [cp.sum(w) == 1, w >= 0.02 * held, w <= held, cp.sum(held) <= most]
    return returns(rng, 500, count), w, rules


def least_variance(rng: Rng) -> cp.Problem:
    R, w, rules = selection(rng, 100, 10)
    return cp.Problem(cp.Minimize(cp.quad_form(w, np.cov(R.T))), rules)


def factor_model(rng: Rng) -> cp.Problem:
    _, w, rules = selection(rng, 500, 20)
    risk = cp.sum_squares(rng.standard_normal((10, 500)) @ w) + rng.uniform(1, 9, 500) @ w**2
    return cp.Problem(cp.Minimize(risk - 10 * rng.random(500) @ w), rules)


def tracking(rng: Rng) -> cp.Problem:
    R, w, rules = selection(rng, 50, 5)
    return cp.Problem(cp.Minimize(cp.norm(R @ w - R.mean(1))), rules)


def variance_limit(rng: Rng) -> cp.Problem:
    R, w, rules = selection(rng, 60, 8)
    limit = cp.quad_form(w, np.cov(R.T)) <= np.cov(R.T).mean()
    return cp.Problem(cp.Maximize(R.mean(0) @ w), [*rules, limit])


def shortfall(rng: Rng) -> cp.Problem:
    (R, w, rules), level = selection(rng, 25, 5), cp.Variable()
    return cp.Problem(cp.Minimize(level + cp.mean(cp.pos(-R @ w - level)) / 0.05), rules)


def round_lots(rng: Rng) -> cp.Problem:
    lots, prices = cp.Variable(30, integer=True), rng.uniform(0.002, 0.02, 30)
    missed = cp.multiply(prices, lots) - rng.dirichlet(np.full(30, 4.0))
    risk = cp.quad_form(missed, np.cov(returns(rng, 500, 30).T))
    return cp.Problem(cp.Minimize(1e3 * risk), [lots >= 0, prices @ lots <= 1])


def best_subset(rng: Rng) -> cp.Problem:
    (X, y), beta, used = samples(rng, 200, 50), cp.Variable(50), cp.Variable(50, boolean=True)
    rules = [cp.abs(beta) <= 100 * used, cp.sum(used) <= 7]
    return cp.Problem(cp.Minimize(cp.sum_squares(X @ beta - y)), rules)


def valves(rng: Rng) -> cp.Problem:
    (A, B), x, u = masses(2), cp.Variable((4, 13)), cp.Variable((2, 12), integer=True)
    rules = [x[:, 0] == rng.standard_normal(4), x[:, 1:] == A @ x[:, :-1] + B @ u, cp.abs(u) <= 1]
    return cp.Problem(cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u)), rules)


def battery(rng: Rng) -> cp.Problem:
    taken, given = cp.Variable(96, nonneg=True), cp.Variable(96, nonneg=True)
    charging = cp.Variable(96, boolean=True)
    price = np.sin(np.arange(96) / 8) + rng.normal(0, 0.4, 96)
    charge = 2 + cp.cumsum(0.9 * taken - given / 0.9)
    cost = price @ (taken - given) + 0.05 * cp.sum_squares(taken - given)
    rules = [taken <= charging, given <= 1 - charging, charge >= 0, charge <= 5]
    return cp.Problem(cp.Minimize(cost), rules)


def power_plants(rng: Rng) -> cp.Problem:
    power, on = cp.Variable((10, 24)), cp.Variable((10, 24), boolean=True)
    size, load = rng.uniform(1, 4, (10, 1)), 0.55 - 0.3 * np.cos(np.arange(24) * np.pi / 12)
    fuel = rng.uniform(1, 3, 10) @ power + rng.uniform(0.02, 0.1, 10) @ power**2
    starts = rng.uniform(1, 3, 10) @ cp.pos(on[:, 1:] - on[:, :-1])
    cost = cp.sum(fuel + rng.uniform(0.3, 1, 10) @ on) + cp.sum(starts)
    rules = [power <= cp.multiply(size, on), power >= cp.multiply(0.3 * size, on)]
    rules += [cp.abs(power[:, 1:] - power[:, :-1]) <= 0.6 * size]
    return cp.Problem(cp.Minimize(cost), [*rules, cp.sum(power, axis=0) == size.sum() * load])


def lot_sizing(rng: Rng) -> cp.Problem:
    made, running = cp.Variable(30, nonneg=True), cp.Variable(30, boolean=True)
    demand = rng.uniform(20, 100, 30)
    stock = cp.cumsum(made - demand)
    cost = rng.uniform(150, 350, 30) @ running + cp.sum(stock)
    return cp.Problem(cp.Minimize(cost), [stock >= 0, made <= demand.sum() * running])


MODELS: dict[str, Builder] = {
    "least variance, 10 of 100 assets": least_variance,
    "factor model, 20 of 500 assets": factor_model,
    "tracking error, 5 of 50 assets": tracking,
    "variance limit, 8 of 60 assets": variance_limit,
    "CVaR, 5 of 25 assets": shortfall,
    "round lots of 30 assets": round_lots,
    "best 7 of 50 features": best_subset,
    "MPC with 24 three-level inputs": valves,
    "battery, 96 periods": battery,
    "unit commitment, 10 by 24": power_plants,
    "lot sizing, 30 periods, linear": lot_sizing,
}


def both_runs(build: Builder, seed: int, limit: float) -> list[Timing]:
    """Ours, and SCIP's."""
    entrants: list[Entrant] = [
        ("QPPAL", {"time_limit": limit}),
        ("SCIP", {"scip_params": {"limits/time": limit, "limits/gap": 1e-4}}),
    ]
    runs = [cold_solve(build, seed, entrant) for entrant in entrants]
    values = [run.answer.value for run in runs]
    if all(run.inside < limit for run in runs) and not np.allclose(values, values[0], 3e-4, 0.0):
        raise SystemExit(f"the optima differ: {runs}")
    return [run if run.inside < limit else Timing(limit, limit) for run in runs]


def main() -> None:
    parser = new_parser(__doc__, saves=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=20.0, help="seconds for each solve")
    args = parser.parse_args()
    use_one_blas_thread()
    if "SCIP" not in cp.installed_solvers():
        parser.error("SCIP is missing: pip install pyscipopt")
    limit = min(args.limit, 1.0) if args.quick else args.limit
    rows, inside, whole = [], [], []
    for name, build in list(MODELS.items())[: 2 if args.quick else None]:
        progress(name)
        ours, theirs = both_runs(build, args.seed, limit)
        inside.append(ours.inside / theirs.inside)
        whole.append(ours.whole / theirs.whole)
        times = ours.inside, theirs.inside
        cells = [milliseconds(t) if t < limit else "not solved" for t in times]
        rows.append([name, *cells, f"{inside[-1]:.3g}", f"{whole[-1]:.3g}"])
    print(markdown(["model", "QPPAL, ms", "SCIP, ms", "ratio", "of the whole call"], rows))
    report(output_folder(args), "integers", {"solver's share": inside, "whole call": whole})


if __name__ == "__main__":
    main()
