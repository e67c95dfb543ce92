"""Table 6.1 of the CQP paper: iterations, time and error in x on large degenerate QPs.

    python benchmarks/degenerate_table.py [--paper]

The problems are built here, from their definitions in the paper.
"""

import time

import numpy as np
import scipy.sparse as sp
from harness import markdown, new_parser, use_one_blas_thread

import cvxpy_qpal

VARIANTS = {
    "T1": {"cqp_trajectory": "linear", "cqp_order": 1},
    "T2": {"cqp_trajectory": "linear", "cqp_order": 2},
    "P2": {"cqp_trajectory": "quadratic", "cqp_order": 2},
    "P4": {"cqp_trajectory": "quadratic", "cqp_order": 4},
    "default": {},
}
ENGINE_ALONE = {"eps_abs": 1e-12, "eps_rel": 1e-12, "polishing": False, "presolve": False}
AS_IN_THE_PAPER = {"cqp_start": "far", "cqp_gamma_lower": 1e-5}


def problems(n: int) -> dict[str, tuple]:
    """P, q, the lower bounds and the solution of each problem."""
    ramp, step = np.arange(n) / n, np.r_[0.0, np.ones(n - 1)]
    band = sp.diags_array([0.5, 1.0, 0.5], offsets=[-1, 0, 1], shape=(n, n), format="csc")
    return {
        "DEGDIAG": (sp.eye_array(n, format="csc"), np.zeros(n), ramp, ramp),
        "DEGTRID": (band, -band @ step, np.zeros(n), step),
        "DEGTRID2": (band, -band @ step, step, step),
    }


def cell(problem: tuple, settings: dict) -> str:
    P, q, lower, solution = problem
    start = time.perf_counter()
    result = cvxpy_qpal.solve(P, q, lb=lower, algorithm="cqp", **settings)
    seconds = time.perf_counter() - start
    note = "" if result.status is cvxpy_qpal.Status.OPTIMAL else f" ({result.status.name.lower()})"
    return f"{result.iterations}, {seconds:.2f} s, {np.abs(result.x - solution).max():.0e}{note}"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--paper", action="store_true", help="the paper's start and neighbourhood")
    args = parser.parse_args()
    shared = ENGINE_ALONE | (AS_IN_THE_PAPER if args.paper else {})
    use_one_blas_thread()
    rows = (
        [name, *(cell(problem, shared | variant) for variant in VARIANTS.values())]
        for name, problem in problems(101 if args.quick else 100_001).items()
    )
    print(markdown(["problem", *VARIANTS], rows))


if __name__ == "__main__":
    main()
