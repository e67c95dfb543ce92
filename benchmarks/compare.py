"""Cold solves beside the installed peers, on a folder of .mat files and on two families.

    python benchmarks/compare.py [FOLDER]           # the small files, in about a minute
    python benchmarks/compare.py FOLDER --full      # every file

The Maros-Meszaros files are in the data folder of github.com/qpsolvers/maros_meszaros_qpbenchmark.
Every solver gets the same CVXPY model and the same tolerance. The time is that of `solve_via_data`,
so it has the solver's set-up but not CVXPY's compilation. A problem counts as solved if the status
is optimal, the time is within the limit, and the residuals and gap, computed here, are within 100
times the tolerance. Writes results.md and profile.png.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import cvxpy as cp
import numpy as np
from harness import markdown, milliseconds, new_parser, progress, use_one_blas_thread
from matplotlib.figure import Figure
from problems import Qp, mpc, portfolio, read_mat

import cvxpy_qpal

PEERS = ("PIQP", "CLARABEL", "OSQP", "QPALM")
ALLOWANCE = 100  # solvers scale their residuals in different ways
REPEAT_WITHIN, MOST_RUNS = 0.03, 5  # a short solve is timed again, and the least time counts
# The most entries in a file's P and A, the seconds for a solve, and the sizes of each family.
EXTENTS = {"quick": (50, 1.0, 1), "default": (5000, 0.5, 3), "full": (np.inf, 30.0, 5)}
PORTFOLIOS = [(50, 5), (200, 10), (1000, 20), (5000, 50), (20000, 50)]
CHAINS = [(2, 10), (6, 20), (12, 30), (25, 50), (50, 100)]

Times = dict[str, dict[str, float]]  # problem -> solver -> seconds, or inf if not solved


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


def timed_solve(qp: Qp, solver: str, eps: float, limit: float) -> float:
    """Seconds for a verified solution, or inf."""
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

    seconds = least_time(problem, solver, options(solver, eps, limit))
    if problem.status != cp.OPTIMAL or seconds > limit:
        return np.inf
    y = np.zeros(qp.l.size)
    if equal:
        y[fixed] = equal[0].dual_value
    if unequal:
        np.add.at(y, sides, signs * unequal[0].dual_value)
    return seconds if qp.error(x.value, y) <= ALLOWANCE * eps else np.inf


def least_time(problem: cp.Problem, solver: str, settings: dict[str, float]) -> float:
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=dict(settings))
    times: list[float] = []
    try:
        while sum(times) < REPEAT_WITHIN and len(times) < MOST_RUNS:
            arguments = dict(settings)  # some interfaces consume theirs
            start = perf_counter()
            answer = chain.solver.solve_via_data(data, False, False, arguments, {})
            times.append(perf_counter() - start)
        problem.unpack_results(answer, chain, inverse)
    except cp.SolverError:
        return np.inf
    return min(times)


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
        times[name] = {solver: timed_solve(qp, solver, eps, limit) for solver in solvers}
        cells = ", ".join(f"{solver} {cell(time)}" for solver, time in times[name].items())
        progress(f"[{count}/{len(problems)}] {name}, ms: {cells}")
    return times


def cell(seconds: float) -> str:
    return milliseconds(seconds) if seconds < np.inf else "failed"


def as_array(times: Times) -> np.ndarray:
    return np.array([list(row.values()) for row in times.values()])


def summary(sets: dict[str, Times], solvers: list[str]) -> str:
    """The ratio is a geometric mean over the problems that both solvers solved."""
    rows = []
    for name, times in sets.items():
        table = as_array(times)
        for solver, column in zip(solvers, table.T, strict=True):
            solved = np.isfinite(column)
            both = solved & np.isfinite(table[:, 0])
            ratio = np.exp(np.log(table[both, 0] / column[both]).mean()) if both.any() else np.nan
            fastest = np.sum(solved & (column == table.min(axis=1)))
            rows.append([name, solver, f"{solved.sum()} of {solved.size}", fastest, f"{ratio:.2f}"])
    return markdown(
        ["set", "solver", "solved", "fastest on", f"{solvers[0]}'s time over its"], rows
    )


def details(name: str, times: Times, solvers: list[str]) -> str:
    rows = ([problem, *map(cell, row.values())] for problem, row in times.items())
    return f"## {name}, milliseconds\n\n" + markdown(["problem", *solvers], rows)


def draw_profile(table: np.ndarray, solvers: list[str], path: Path) -> None:
    """Dolan and More's performance profile, over all the problems."""
    best = table.min(axis=1, keepdims=True)
    ratios = table / np.where(np.isfinite(best), best, 1.0)
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1.0)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for solver, column in zip(solvers, ratios.T, strict=True):
        steps = np.r_[1.0, np.sort(column[np.isfinite(column)]), end]
        axes.step(steps, (column <= steps[:, None]).mean(axis=1), where="post", label=solver)
    axes.set(xscale="log", xlim=(1, end), ylim=(0, 1.02), title=f"{len(table)} problems")
    axes.set(xlabel="time, as a multiple of the fastest solver's", ylabel="share solved")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=120)


def parse_arguments() -> argparse.Namespace:
    installed = cp.installed_solvers()
    parser = new_parser(__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="holds the .mat files")
    parser.add_argument("--full", action="store_true", help="every file, and larger families")
    parser.add_argument("--solvers", nargs="+", choices=installed, metavar="NAME")
    parser.add_argument("--eps", type=float, default=1e-8, help="tolerance asked of each solver")
    parser.add_argument("--time-limit", type=float, help="seconds a solve: 0.5, or 30 with --full")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), help="a folder")
    parser.set_defaults(solvers=[cvxpy_qpal.QPPAL, *(name for name in PEERS if name in installed)])
    args = parser.parse_args()
    if args.folder is not None and not any(args.folder.glob("*.mat")):
        parser.error(f"there are no .mat files in {args.folder}")
    return args


def main() -> None:
    args = parse_arguments()
    use_one_blas_thread()
    warnings.filterwarnings("ignore", "Solution may be inaccurate")
    entries, limit, sizes = EXTENTS["quick" if args.quick else "full" if args.full else "default"]
    limit = args.time_limit or limit
    sets = {
        name: run_set(problems, args.solvers, args.eps, limit)
        for name, problems in problem_sets(args.folder, entries, sizes)
    }
    head = f"Tolerance {args.eps:g}, time limit {limit:g} s.\n\n{summary(sets, args.solvers)}"
    parts = [head, *(details(name, times, args.solvers) for name, times in sets.items())]
    args.output.mkdir(parents=True, exist_ok=True)
    (args.output / "results.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    table = np.vstack([as_array(times) for times in sets.values()])
    draw_profile(table, args.solvers, args.output / "profile.png")
    print(head)
    progress(f"wrote results.md and profile.png in {args.output}")


if __name__ == "__main__":
    main()
