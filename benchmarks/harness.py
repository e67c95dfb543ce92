"""What every benchmark script does alike: its options, its progress and its table."""

import argparse
import json
import sys
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from math import inf
from pathlib import Path

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

from cvxpy_qpal import Result, Status
from cvxpy_qpal.linalg import pages

Builder = Callable[[np.random.Generator], cp.Problem]
OUTPUT = Path("build/benchmarks")


def new_parser(description: str | None, saves: bool = False) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=description, formatter_class=layout)
    parser.add_argument("--quick", action="store_true", help="a small run, to try the script")
    if saves:
        parser.add_argument("--output", type=Path, help=f"a folder: {OUTPUT}, or its quick/")
    return parser


def output_folder(args: argparse.Namespace) -> Path:
    """A quick run keeps apart, so that it replaces no real figure."""
    folder = args.output or (OUTPUT / "quick" if args.quick else OUTPUT)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def use_one_blas_thread() -> None:
    """Call it after the imports: it reaches only the libraries that are loaded."""
    threadpool_limits(1)


def traced(solve: Callable[[], Result]) -> tuple[Result, int]:
    """An optimal result and the peak of its bytes, with no spare memory to start from."""
    pages.spare.clear()
    tracemalloc.start()
    result = solve()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    if result.status is not Status.OPTIMAL:
        raise SystemExit(f"a solve ended as {result.status.value}")
    return result, peak


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def milliseconds(seconds: float) -> str:
    if seconds == inf:
        return "failed"
    return f"{1e3 * seconds:.3g}" if seconds < 0.1 else f"{1e3 * seconds:.0f}"


def geometric_mean(ratios: Sequence[float]) -> float:
    """Of those that are not NaN."""
    known = [ratio for ratio in ratios if not np.isnan(ratio)]
    return float(np.exp(np.log(known).mean())) if known else np.nan


def report(folder: Path, name: str, ratios: dict[str, list[float]]) -> None:
    """Print the mean for each thing that was timed, and save the ratios for overview.py."""
    print()
    for timed, own in ratios.items():
        print(f"{timed}: geometric mean {geometric_mean(own):.2g}, worst {np.nanmax(own):.3g}")
    (folder / f"{name}.json").write_text(json.dumps(ratios), encoding="utf-8")
