"""The benchmark scripts run, and count only the answers that are right."""

import re
import runpy
import sys
from importlib import import_module
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import scipy.io
from threadpoolctl import threadpool_limits

FOLDER = Path(__file__).parent.parent / "benchmarks"
SMALL_QP = {"P": np.eye(2), "q": [1.0, -1], "A": [[1.0, 1], [1, 0], [0, 1]], "l": [1.0, 0, 0]}


@pytest.fixture(autouse=True)
def beside_the_scripts(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.chdir(tmp_path)
    scipy.io.savemat("feasible.mat", SMALL_QP | {"u": [1, 1e20, 0.75]})


@pytest.fixture
def benchmark(monkeypatch, capsys):
    """Runs a script in its quick mode, and returns what it printed."""

    def run(command):
        script, *arguments = command.split()
        monkeypatch.setattr(sys, "argv", [script, "--quick", *arguments])
        with threadpool_limits():  # restores the thread counts that the script lowers
            runpy.run_path(str(FOLDER / script), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_comparison_counts_only_what_is_solved(benchmark):
    pytest.importorskip("matplotlib")
    scipy.io.savemat("infeasible.mat", SMALL_QP | {"u": [1, 0.25, 0.25]})
    table = benchmark("compare.py . --solvers QPPAL OSQP --time-limit 60 --output out")
    assert "| QPPAL | 1 of 2 |" in table and "| OSQP | 1 of 2 |" in table
    assert "| infeasible | failed | failed |" in Path("out/results.md").read_text(encoding="utf-8")
    assert Path("out/profile.png").exists()


def test_the_check_of_a_qp_finds_a_wrong_answer():
    one = np.ones(1)
    qp = import_module("problems").Qp(np.eye(1), -2 * one, np.eye(1), -np.inf * one, one)
    assert qp.error(one, one) == 0
    for x, y in [(2.0, 0.0), (1.0, 0.0), (0.0, 2.0), (np.nan, 1.0)]:
        assert qp.error(x * one, y * one) > 0.1


@pytest.mark.parametrize("point", [(1.0, 0.0), (1.0, 0.01), (1.001, 0.0), (0.999, 0.002**0.5)])
def test_the_check_of_a_model_passes_only_its_solution(point):
    """The last point has the optimal value, and is infeasible."""
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x[0] >= 1])
    problem.solve(solver="CLARABEL")
    x.value = np.array(point)
    assert import_module("race").answer_of(problem).is_accurate(1.0, 1.0) == (point == (1, 0))


def test_the_overview_has_the_saved_ratios(benchmark):
    pytest.importorskip("matplotlib")
    ratios = {"solver's share": [0.125, 2.0, np.nan], "whole call": [0.5, 2.0, np.nan]}
    Path("out").mkdir()
    import_module("harness").report(Path("out"), "cones", ratios)
    assert "| cone models | 0.5 | 1 | 1 of 2 |" in benchmark("overview.py --output out")
    assert Path("out/overview.png").exists()


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        ("cold.py", 1),
        ("cold.py --cones", 1),
        ("loops.py", 1),
        ("loops.py --cones", 1),
        ("resolves.py --sizes small --eps 1e-6", 1),
        ("threads.py feasible.mat", 3),
        ("growth.py", 6),
        ("cone_growth.py", 4),
        ("derivatives.py", 3),
        ("structured_hessian.py", 1),
        ("degenerate_table.py", 3),
        ("factorizations.py feasible.mat", 1),
    ],
)
def test_a_script_prints_its_table(benchmark, command, rows):
    table = benchmark(command)
    assert len(re.findall(r"^\| .*\d", table, re.MULTILINE)) >= rows and "failed" not in table


@pytest.mark.parametrize(("name", "peer"), [("integers", "pyscipopt"), ("derivatives", "diffcp")])
def test_a_quick_run_has_its_peer_and_saves_apart(benchmark, name, peer):
    pytest.importorskip(peer)
    assert re.search(r"\| (SCIP|diffcp), ms \|", benchmark(f"{name}.py"))
    assert list(Path().rglob("*.json")) == [Path(f"build/benchmarks/quick/{name}.json")]


def test_our_own_engines_are_no_peers_for_the_overview(benchmark):
    pytest.importorskip("matplotlib")
    assert "| QPPAL_CQP | 1 of 1 |" in benchmark("compare.py . --solvers QPPAL QPPAL_CQP")
    assert not list(Path().rglob("*.json"))
