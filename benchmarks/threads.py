"""Independent medium problems, solved cold by one Python thread and by several.

    python benchmarks/threads.py [--threads 2]

Each solve has one BLAS thread. The two pools take turns, and the least time of each counts.
"""

from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import numpy as np
from harness import markdown, milliseconds, new_parser, progress, use_one_blas_thread
from problems import Qp, mpc, portfolio

import cvxpy_qpal

FAMILIES = {
    "MPC, 20 masses, horizon 30": lambda seed: mpc(20, 30, seed),
    "portfolio, 2000 assets, 40 factors": lambda seed: portfolio(2000, 40, seed),
}


def solve(qp: Qp) -> cvxpy_qpal.Result:
    return cvxpy_qpal.solve(*qp, threads=1)


def batch_seconds(problems: list[Qp], threads: int) -> float:
    with ThreadPoolExecutor(threads) as pool:
        start = perf_counter()
        results = list(pool.map(solve, problems))
        seconds = perf_counter() - start
    if any(result.status is not cvxpy_qpal.Status.OPTIMAL for result in results):
        raise SystemExit("a problem was not solved")
    return seconds


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    use_one_blas_thread()
    count, repeats = (args.threads, 1) if args.quick else (20 * args.threads, 5)
    rows = []
    for name, make in FAMILIES.items():
        progress(name)
        problems = [make(seed) for seed in range(count)]
        runs = [[batch_seconds(problems, k) for k in (1, args.threads)] for _ in range(repeats)]
        one, many = np.min(runs, axis=0)
        rows.append([name, count, milliseconds(one), milliseconds(many), f"{one / many:.2f}"])
    header = ["family", "problems", "1 thread, ms", f"{args.threads} threads, ms", "speed-up"]
    print(markdown(header, rows))


if __name__ == "__main__":
    main()
