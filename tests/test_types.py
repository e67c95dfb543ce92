"""mypy follows the data into the engines, through the names that they cimport."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MISTAKES = {
    "solvers/ippmm/engine.py": ("self.problem.n", "self.problem.size", '"Problem"'),
    "solvers/alm/engine.py": ("monitor.iterations", "monitor.iteration", '"Monitor"'),
    "solvers/cqp/engine.py": ("self.point.x", "self.point.X", '"Point"'),
}


def test_a_misspelt_attribute_in_an_engine_is_caught(tmp_path):
    pytest.importorskip("mypy")
    unwanted = shutil.ignore_patterns("*.so", "__pycache__")
    for folder in ("cvxpy_qpal", "typings"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=unwanted)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    paths = [tmp_path / "cvxpy_qpal" / name for name in MISTAKES]
    for path, (right, wrong, _) in zip(paths, MISTAKES.values(), strict=True):
        path.write_text(path.read_text().replace(right, wrong))
    command = [sys.executable, "-m", "mypy"]
    lines = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True
    ).stdout.splitlines()
    for name, (_, wrong, owner) in MISTAKES.items():
        complaint = f'{owner} has no attribute "{wrong.rpartition(".")[2]}"'
        assert any(name in line and complaint in line for line in lines), lines
