"""Time our LDL' beside qdldl's on K = [P + I, A'; A, -I].

Usage: python benchmarks/factorizations.py [--threads N] FILE.mat ...
Each file holds P and A, the last n rows of A being the identity. Times are the best of a few runs.
"""

import argparse
import timeit
from pathlib import Path

import numpy as np
import qdldl
import scipy.io
import scipy.sparse as sp

from cvxpy_qpal.linalg.backends import make_factor, refactor, solution
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.symbolic import analyse
from cvxpy_qpal.linalg.watch import Watch


def kkt_matrix(path: Path) -> sp.csc_array:
    data = scipy.io.loadmat(path)
    P = sp.csc_array(data["P"], dtype=float)
    A = sp.csr_array(data["A"], dtype=float)[: -P.shape[0]]
    blocks = [[P + sp.eye_array(P.shape[0]), A.T], [A, -sp.eye_array(A.shape[0])]]
    return sp.block_array(blocks, format="csc")


def milliseconds(call, runs: int) -> float:
    return 1e3 * min(timeit.repeat(call, number=1, repeat=runs))


def ours(K: sp.csc_array, threads: int, runs: int) -> list[float]:
    """Set-up, factorisation and solve."""
    lower, diagonal, watch = from_scipy(sp.tril(K, -1)), K.diagonal(), Watch(threads=threads)
    floor, b = np.sign(diagonal), np.ones(K.shape[0])
    factor = make_factor(analyse(lower, watch), "auto")
    return [
        milliseconds(lambda: make_factor(analyse(lower, watch), "auto"), runs),
        milliseconds(lambda: refactor(factor, lower.value, diagonal, floor, watch), runs + 1),
        milliseconds(lambda: solution(factor, b), 3 * runs),
    ]


def theirs(K: sp.csc_array, runs: int) -> list[float]:
    """The same for qdldl, whose set-up includes a factorisation, which is subtracted."""
    upper, b, solvers = sp.csc_matrix(sp.triu(K)), np.ones(K.shape[0]), []
    first = milliseconds(lambda: solvers.append(qdldl.Solver(upper, upper=True)), runs)
    again = milliseconds(lambda: solvers[0].update(upper, upper=True), runs)
    return [first - again, again, milliseconds(lambda: solvers[0].solve(b), 3 * runs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--alone", action="store_true", help="leave qdldl out")
    arguments = parser.parse_args()
    print("problem, unknowns; ms for set-up, factor, solve: ours, then qdldl's")
    for path in arguments.files:
        K = kkt_matrix(path)
        runs = 5 if K.shape[0] < 10_000 else 1
        times = ours(K, arguments.threads, runs) + ([] if arguments.alone else theirs(K, runs))
        print(f"{path.stem:10} {K.shape[0]:7}", *(f"{time:9.3f}" for time in times), flush=True)


if __name__ == "__main__":
    main()
