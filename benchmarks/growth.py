"""How time and memory grow at ten times the size, beside the factor's operations and entries.

    python benchmarks/growth.py

The factor is the LDL' of [P, A'; A, 0] in the solver's own ordering. Time is the least of a few
cold solves, set-up included. Memory is the peak that tracemalloc sees during one more, which has
the solver's arrays but not the work space of METIS or BLAS. It counts whole blocks of 8 MB.
"""

import timeit
from typing import NamedTuple

import scipy.sparse as sp
from harness import markdown, milliseconds, new_parser, progress, traced, use_one_blas_thread
from problems import Qp, mpc, portfolio

import cvxpy_qpal
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.symbolic import analyse
from cvxpy_qpal.linalg.watch import Watch

FAMILIES = {  # the first size, and the problem of a size
    "MPC, 10 masses, horizon": (30, lambda size: mpc(10, size)),
    "portfolio, 30 factors, assets": (1000, lambda size: portfolio(size, 30)),
}


class Costs(NamedTuple):
    iterations: int
    seconds: float
    each: float
    operations: float
    memory: int
    fill: int

    def cells(self) -> list[object]:
        times = map(milliseconds, (self.seconds, self.each))
        sizes = f"{self.operations:.2e}", f"{self.memory / 1e6:.1f}", f"{self.fill:.2e}"
        return [self.iterations, *times, *sizes]


def measure(qp: Qp, repeats: int) -> Costs:
    seconds = min(timeit.repeat(lambda: cvxpy_qpal.solve(*qp), number=1, repeat=repeats))
    result, peak = traced(lambda: cvxpy_qpal.solve(*qp))
    rows = qp.A.tocsr()
    rows = rows[rows.getnnz(axis=1) > 1]  # bounds take no row of the KKT matrix
    lower = sp.tril(sp.bmat([[qp.P, rows.T], [rows, None]]), -1)
    factor = analyse(from_scipy(lower), Watch())
    return Costs(
        result.iterations, seconds, seconds / result.iterations, factor.flops, peak, factor.nnz
    )


def main() -> None:
    args = new_parser(__doc__).parse_args()
    use_one_blas_thread()
    multiples, repeats = ((0.1, 1), 1) if args.quick else ((1, 10, 100), 3)
    rows = []
    for name, (first, make) in FAMILIES.items():
        before = None
        for size in (round(first * multiple) for multiple in multiples):
            progress(f"{name} {size}")
            costs = measure(make(size), repeats)
            rows.append([f"{name} {size}", *costs.cells()])
            if before is not None:
                rows.append(
                    ["growth", *(f"x{a / b:.1f}" for a, b in zip(costs, before, strict=True))]
                )
            before = costs
    sizes = "factor's operations", "peak MB", "factor's entries"
    print(markdown(["problem", "iterations", "ms", "ms an iteration", *sizes], rows))


if __name__ == "__main__":
    main()
