"""Time our LDL' beside qdldl's on K = [P + I, A'; A, -I].

    python benchmarks/factorizations.py [--threads N] FILE.mat ...

The files are those of compare.py, whose A ends with the identity. Times are the best of a few runs,
in milliseconds.
"""

import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import qdldl
import scipy.sparse as sp
from harness import markdown, milliseconds, new_parser, use_one_blas_thread
from problems import read_mat

from cvxpy_qpal.linalg.backends import make_factor, refactor, solution
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.symbolic import analyse
from cvxpy_qpal.linalg.watch import Watch


def kkt_matrix(path: Path) -> sp.csc_array:
    qp = read_mat(path)
    P, A = qp.P, qp.A.tocsr()[: -qp.q.size]
    blocks = [[P + sp.eye_array(P.shape[0]), A.T], [A, -sp.eye_array(A.shape[0])]]
    return sp.block_array(blocks, format="csc")


def seconds(call: Callable[[], object], runs: int) -> float:
    return min(timeit.repeat(call, number=1, repeat=runs))


def ours(K: sp.csc_array, threads: int, runs: int) -> list[float]:
    """Set-up, factorisation and solve."""
    lower, diagonal, watch = from_scipy(sp.tril(K, -1)), K.diagonal(), Watch(threads=threads)
    floor, b = np.sign(diagonal), np.ones(K.shape[0])
    factor = make_factor(analyse(lower, watch), "auto")
    return [
        seconds(lambda: make_factor(analyse(lower, watch), "auto"), runs),
        seconds(lambda: refactor(factor, lower.value, diagonal, floor, watch), runs + 1),
        seconds(lambda: solution(factor, b), 3 * runs),
    ]


def theirs(K: sp.csc_array, runs: int) -> list[float]:
    """The same for qdldl, whose set-up includes a factorisation, which is subtracted."""
    upper, b, solvers = sp.csc_matrix(sp.triu(K)), np.ones(K.shape[0]), []
    first = seconds(lambda: solvers.append(qdldl.Solver(upper, upper=True)), runs)
    again = seconds(lambda: solvers[0].update(upper, upper=True), runs)
    return [first - again, again, seconds(lambda: solvers[0].solve(b), 3 * runs)]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    use_one_blas_thread()
    rows, stages = [], ["set-up", "factor", "solve"]
    for path in args.files:
        K = kkt_matrix(path)
        runs = 5 if K.shape[0] < 10_000 and not args.quick else 1
        times = ours(K, args.threads, runs) + theirs(K, runs)
        rows.append([path.stem, K.shape[0], *map(milliseconds, times)])
    print(markdown(["problem", "N", *stages, *(f"qdldl {stage}" for stage in stages)], rows))


if __name__ == "__main__":
    main()
