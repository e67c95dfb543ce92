"""Cold solves beside the installed peers, on a folder of .mat files and on two families.

    python benchmarks/compare.py [FOLDER]           # the small files, in about a minute
    python benchmarks/compare.py FOLDER --full      # every file

The Maros-Meszaros files are in the data folder of github.com/qpsolvers/maros_meszaros_qpbenchmark.
Every solver gets the same CVXPY model and the same tolerance. Its share and the whole call are
timed as in cold.py. A problem counts as solved if the status is optimal, the solver's share is
within the limit, and the residuals and gap, computed here, are within 100 times the tolerance.
Writes results.md and profile.png.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
from harness import (
    geometric_mean,
    markdown,
    milliseconds,
    new_parser,
    output_folder,
    progress,
    report,
    use_one_blas_thread,
)
from matplotlib.figure import Figure
from problems import Qp, mpc, portfolio, read_mat
from race import TIMED, Timing, best_of, timed_solve

import cvxpy_qpal

PEERS = ("PIQP", "CLARABEL", "OSQP", "QPALM")
ALLOWANCE = 100  # solvers scale their residuals in different ways
REPEAT_WITHIN = 0.2  # seconds; a shorter solve is timed again
# The most entries in a file's P and A, the seconds for a solve, and the sizes of each family.
EXTENTS = {"quick": (50, 1.0, 1), "default": (5000, 0.5, 3), "full": (np.inf, 30.0, 5)}
PORTFOLIOS = [(50, 5), (200, 10), (1000, 20), (5000, 50), (20000, 50)]
CHAINS = [(2, 10), (6, 20), (12, 30), (25, 50), (50, 100)]

Times = dict[str, list[Timing]]  # for each problem, those of the solvers


def options(solver: str, eps: float, limit: float) -> dict[str, float]:
    """The tolerance and the time limit in each solver's own words. PIQP has no time limit."""
    both = {"eps_abs": eps, "eps_rel": eps}
    if solver.startswith(cvxpy_qpal.QPPAL):
        return both | {"time_limit": limit}
    return {
        "OSQP": both | {"time_limit": limit, "max_iter": 10**9},
        "QPALM": both | {"time_limit": limit, "max_iter": 10**9},
        "PIQP": both | {"eps_duality_gap_abs": eps, "eps_duality_gap_rel": eps},
        "CLARABEL": {"tol_feas": eps, "tol_gap_abs": eps, "tol_gap_rel": eps, "time_limit": limit},
        "HIGHS": {"time_limit": limit},
    }.get(solver, {})


def verified_solve(qp: Qp, solver: str, eps: float, limit: float) -> Timing:
    x, A = cp.Variable(qp.q.size), qp.A.tocsr()
    fixed = qp.l == qp.u
    capped, floored = (np.isfinite(bound) & ~fixed for bound in (qp.u, qp.l))
    equal = [A[fixed] @ x == qp.u[fixed]] if fixed.any() else []
    sides = np.r_[np.flatnonzero(capped), np.flatnonzero(floored)]
    signs = np.r_[np.ones(capped.sum()), -np.ones(floored.sum())]
    bounds = np.r_[qp.u[capped], -qp.l[floored]]
    unequal = [A[sides].multiply(signs[:, None]).tocsr() @ x <= bounds] if sides.size else []
    curvature = cp.quad_form(x, qp.P, assume_PSD=True) / 2 if qp.P.nnz else 0
    problem = cp.Problem(cp.Minimize(curvature + qp.q @ x), equal + unequal)

    timing = timed_solve(problem, (solver, options(solver, eps, limit)))
    if problem.status != cp.OPTIMAL or timing.inside > limit:
        return Timing()
    y = np.zeros(qp.l.size)
    if equal:
        y[fixed] = equal[0].dual_value
    if unequal:
        np.add.at(y, sides, signs * unequal[0].dual_value)
    return timing if qp.error(x.value, y) <= ALLOWANCE * eps else Timing()


def problem_sets(folder: Path | None, entries: float, sizes: int) -> Iterator[tuple[str, dict]]:
    if folder is not None:
        files = {path.stem: read_mat(path) for path in sorted(folder.glob("*.mat"))}
        kept = {name: qp for name, qp in files.items() if qp.entries <= entries}
        progress(f"{len(kept)} of the {len(files)} files have at most {entries} entries")
        if kept:
            yield folder.resolve().name, kept
    yield "portfolio", {f"{n} assets, {k} factors": portfolio(n, k) for n, k in PORTFOLIOS[:sizes]}
    yield "MPC", {f"{n} masses, horizon {k}": mpc(n, k) for n, k in CHAINS[:sizes]}


def run_set(problems: dict[str, Qp], solvers: list[str], eps: float, limit: float) -> Times:
    times = {}
    for count, (name, qp) in enumerate(problems.items(), 1):
        solves = (partial(verified_solve, qp, solver, eps, limit) for solver in solvers)
        times[name] = [best_of(solve, REPEAT_WITHIN) for solve in solves]
        progress(f"[{count}/{len(problems)}] {name}, ms: {', '.join(cells(times[name]))}")
    return times


def cells(timings: list[Timing]) -> list[str]:
    return [milliseconds(timing.inside) for timing in timings]


def as_array(times: Times, field: str = "inside") -> np.ndarray:
    return np.array([[getattr(timing, field) for timing in row] for row in times.values()])


def ratios(ours: np.ndarray, theirs: np.ndarray) -> list[float]:
    """NaN where either has failed."""
    return [a / b if a + b < np.inf else np.nan for a, b in zip(ours, theirs, strict=True)]


def summary(sets: dict[str, Times], solvers: list[str]) -> str:
    """A ratio is the first solver's time over another's, on the problems that both solved."""
    rows = []
    for name, times in sets.items():
        tables = [as_array(times, field) for field in TIMED.values()]
        for k, solver in enumerate(solvers):
            solved = np.isfinite(tables[0][:, k])
            fastest = np.sum(solved & (tables[0][:, k] == tables[0].min(axis=1)))
            means = (f"{geometric_mean(ratios(t[:, 0], t[:, k])):.2f}" for t in tables)
            rows.append([name, solver, f"{solved.sum()} of {solved.size}", fastest, *means])
    heads = (f"ratio, {timed}" for timed in TIMED)
    return markdown(["set", "solver", "solved", "fastest on", *heads], rows)


def against_the_fastest(times: Times) -> dict[str, list[float]]:
    tables = {timed: as_array(times, field) for timed, field in TIMED.items()}
    return {timed: ratios(t[:, 0], t[:, 1:].min(axis=1)) for timed, t in tables.items()}


def details(name: str, times: Times, solvers: list[str]) -> str:
    rows = ([problem, *cells(row)] for problem, row in times.items())
    return f"## {name}, milliseconds\n\n" + markdown(["problem", *solvers], rows)


def draw_profile(table: np.ndarray, solvers: list[str], path: Path) -> None:
    """Dolan and More's performance profile, over all the problems."""
    best = table.min(axis=1, keepdims=True)
    multiples = table / np.where(np.isfinite(best), best, 1.0)
    end = 2 * multiples[np.isfinite(multiples)].max(initial=1.0)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for solver, column in zip(solvers, multiples.T, strict=True):
        steps = np.r_[1.0, np.sort(column[np.isfinite(column)]), end]
        axes.step(steps, (column <= steps[:, None]).mean(axis=1), where="post", label=solver)
    axes.set(xscale="log", xlim=(1, end), ylim=(0, 1.02), title=f"{len(table)} problems")
    axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="share solved")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=120)


def parse_arguments() -> argparse.Namespace:
    installed = cp.installed_solvers()
    parser = new_parser(__doc__, saves=True)
    parser.add_argument("folder", nargs="?", type=Path, help="holds the .mat files")
    parser.add_argument("--full", action="store_true", help="every file, and larger families")
    parser.add_argument("--solvers", nargs="+", choices=installed, metavar="NAME")
    parser.add_argument("--eps", type=float, default=1e-8, help="tolerance asked of each solver")
    parser.add_argument("--time-limit", type=float, help="seconds a solve: 0.5, or 30 with --full")
    parser.set_defaults(solvers=[cvxpy_qpal.QPPAL, *(name for name in PEERS if name in installed)])
    args = parser.parse_args()
    if args.folder is not None and not any(args.folder.glob("*.mat")):
        parser.error(f"there are no .mat files in {args.folder}")
    return args


def main() -> None:
    args = parse_arguments()
    use_one_blas_thread()
    entries, limit, sizes = EXTENTS["quick" if args.quick else "full" if args.full else "default"]
    limit = args.time_limit or limit
    sets = {
        name: run_set(problems, args.solvers, args.eps, limit)
        for name, problems in problem_sets(args.folder, entries, sizes)
    }
    head = f"Tolerance {args.eps:g}, time limit {limit:g} s.\n\n{summary(sets, args.solvers)}"
    parts = [head, *(details(name, times, args.solvers) for name, times in sets.items())]
    output = output_folder(args)
    (output / "results.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    table = np.vstack([as_array(times) for times in sets.values()])
    draw_profile(table, args.solvers, output / "profile.png")
    print(head)
    peers = [name for name in args.solvers if not name.startswith(cvxpy_qpal.QPPAL)]
    if args.folder is not None and peers and peers == args.solvers[1:]:
        print("\nThe files, against the fastest other solver on each:")
        report(output, "public", against_the_fastest(next(iter(sets.values()))))
    progress(f"wrote results.md and profile.png in {output}")


if __name__ == "__main__":
    main()
