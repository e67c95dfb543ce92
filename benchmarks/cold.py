"""The first solve of CVXPY models, beside the fastest accurate peer on each. See race.py.

    python benchmarks/cold.py [--cones] [--seed 0]

Two times are shown. The *solver's share* is that of `solve_via_data`, with the solver's set-up. The
*whole call* adds CVXPY's compilation and unpacking. Each is the best of a few new problems, and has
its own fastest peer. The data are made here.
"""

import cone_models
import numpy as np
import qp_models
from harness import Builder, markdown, output_folder, progress, report, use_one_blas_thread
from race import (
    CONE_PEERS,
    OURS,
    QP_PEERS,
    REFERENCE,
    TIMED,
    Entrant,
    Timing,
    cold_solve,
    fastest,
    installed,
    models_parser,
    timed_solve,
)


def accurate_runs(build: Builder, seed: int, entrants: list[Entrant]) -> list[Timing]:
    optimum = timed_solve(build(np.random.default_rng(seed)), REFERENCE).answer.value
    runs = [cold_solve(build, seed, entrant) for entrant in entrants]
    return [run if run.answer.is_accurate(optimum, abs(optimum)) else Timing() for run in runs]


def main() -> None:
    args = models_parser(__doc__).parse_args()
    use_one_blas_thread()
    models, peers = (cone_models, CONE_PEERS) if args.cones else (qp_models, QP_PEERS)
    peers, rows, ratios = installed(peers), [], {title: [] for title in TIMED}
    for name, build in list(models.MODELS.items())[: 1 if args.quick else None]:
        progress(name)
        ours, *theirs = accurate_runs(build, args.seed, [OURS, *peers])
        rows.append([name])
        for title, field in TIMED.items():
            cells, ratio = fastest(getattr(ours, field), peers, [getattr(t, field) for t in theirs])
            rows[-1] += cells
            ratios[title].append(ratio)
    heads = [head for title in TIMED for head in (f"{title}, ms", "fastest peer", "ratio")]
    print(markdown(["model", *heads], rows))
    report(output_folder(args), "cones" if args.cones else "qps", ratios)


if __name__ == "__main__":
    main()
