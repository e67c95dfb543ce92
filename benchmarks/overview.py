"""The README's picture and table, from the ratios that the other scripts have saved.

    python benchmarks/overview.py

Run those first, with the same --output: docs/benchmarks.md lists them. Writes overview.png.
"""

import json
from pathlib import Path

import numpy as np
from harness import geometric_mean, markdown, new_parser, output_folder, progress
from matplotlib.axes import Axes
from matplotlib.figure import Figure

GROUPS = {
    "public": "Maros-Mészáros QPs",
    "qps": "QP models",
    "cones": "cone models",
    "integers": "integer models",
    "qp_loops": "QP re-solves",
    "cone_loops": "cone re-solves",
    "derivatives": "re-solves with a gradient",
}
COLOURS = {"solver's share": "tab:blue", "whole call": "tab:orange"}
Ratios = dict[str, np.ndarray]  # by what is timed


def read(path: Path) -> Ratios:
    """A problem that no peer solved has no ratio."""
    saved = json.loads(path.read_text(encoding="utf-8"))
    return {timed: np.array(own)[~np.isnan(own)] for timed, own in saved.items()}


def draw_group(axes: Axes, level: int, ratios: Ratios) -> None:
    for k, (timed, own) in enumerate(ratios.items()):
        height = level + 0.36 * (k - (len(ratios) - 1) / 2)
        dots = {"s": 16, "alpha": 0.55, "linewidths": 0, "label": timed if level == 0 else None}
        axes.scatter(own, np.full(own.size, height), color=COLOURS[timed], **dots)
        axes.plot(geometric_mean(own), height, "k|", markersize=11, markeredgewidth=2)


def draw(groups: dict[str, Ratios], path: Path) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for level, ratios in enumerate(groups.values()):
        draw_group(axes, level, ratios)
    axes.plot([], [], "k|", markersize=11, markeredgewidth=2, label="geometric mean")
    axes.set(xscale="log", xlabel="QPPAL's time over the peer's: one dot for each problem")
    ends = axes.dataLim.x0 / 1.5, max(axes.dataLim.x1, 1) * 1.5
    axes.axvspan(1, ends[1], color="0.92", zorder=0, label="slower")
    axes.set(xlim=ends, ylim=(len(groups) - 0.5, -0.5))
    axes.set_yticks(range(len(groups)), groups)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(axis="x", alpha=0.3)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def row(title: str, ratios: Ratios) -> list[object]:
    means = [f"{geometric_mean(ratios[timed]):.2g}" if timed in ratios else "" for timed in COLOURS]
    first = next(iter(ratios.values()))
    return [title, *means, f"{np.sum(first > 1)} of {first.size}"]


def main() -> None:
    folder = output_folder(new_parser(__doc__, saves=True).parse_args())
    paths = {title: folder / f"{name}.json" for name, title in GROUPS.items()}
    groups = {title: read(path) for title, path in paths.items() if path.exists()}
    if not groups:
        raise SystemExit(f"no script has saved its ratios in {folder}: run cold.py, for one")
    print(markdown(["problems", *COLOURS, "slower on"], (row(*item) for item in groups.items())))
    draw(groups, folder / "overview.png")
    progress(f"wrote overview.png in {folder}")


if __name__ == "__main__":
    main()
