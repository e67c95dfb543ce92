"""What more threads gain: on many medium problems at once, and within one large solve.

    python benchmarks/threads.py [--threads 2] [CONT-300.mat ...]

Independent problems are solved cold by a pool of Python threads. Each file, as in compare.py, is
solved cold with the setting `threads`. The two counts take turns, and the least times are shown.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from harness import markdown, milliseconds, new_parser, progress, use_one_blas_thread
from problems import Qp, mpc, portfolio, read_mat

import cvxpy_qpal

FAMILIES = {
    "MPC, 20 masses, horizon 30": lambda seed: mpc(20, 30, seed),
    "portfolio, 2000 assets, 40 factors": lambda seed: portfolio(2000, 40, seed),
}


def solve(qp: Qp, threads: int = 1) -> None:
    if cvxpy_qpal.solve(*qp, threads=threads).status is not cvxpy_qpal.Status.OPTIMAL:
        raise SystemExit("a problem was not solved")


def solve_all(problems: list[Qp], threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(solve, problems))


def compare(job: Callable[[int], None], threads: int, repeats: int) -> list[str]:
    def seconds(count: int) -> float:
        start = perf_counter()
        job(count)
        return perf_counter() - start

    one, many = np.min([[seconds(1), seconds(threads)] for _ in range(repeats)], axis=0)
    return [milliseconds(one), milliseconds(many), f"{one / many:.2f}"]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    use_one_blas_thread()
    count, repeats = (args.threads, 1) if args.quick else (20 * args.threads, 5)
    jobs = {
        f"{count} times {name}": partial(solve_all, [make(seed) for seed in range(count)])
        for name, make in FAMILIES.items()
    }
    jobs |= {path.stem: partial(solve, read_mat(path)) for path in args.files}
    rows = []
    for name, job in jobs.items():
        progress(name)
        rows.append([name, *compare(job, args.threads, repeats)])
    print(markdown(["problem", "1 thread, ms", f"{args.threads} threads, ms", "speed-up"], rows))


if __name__ == "__main__":
    main()
