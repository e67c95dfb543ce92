"""A factor that is too large is refused or avoided before the long work, by every engine."""

import numpy as np
import pytest
import scipy.sparse as sp

import cvxpy_qpal
from cvxpy_qpal import Status
from cvxpy_qpal.driver.workspace import Workspace
from cvxpy_qpal.linalg import layout, symbolic
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.krylov import memory
from cvxpy_qpal.linalg.watch import Watch


def random_rows(m, n, length):
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(m), length), rng.integers(n, size=m * length)
    return sp.csc_array((rng.normal(size=m * length), places), shape=(m, n))


def projection(A):
    m, n = A.shape
    return sp.eye_array(n, format="csc"), np.cos(np.arange(n)), A, np.full(m, -0.1), np.full(m, 0.1)


def limit_memory(monkeypatch, limit):
    for module in (layout, memory):
        monkeypatch.setattr(module, "SURELY_FITS", 0.0)
        monkeypatch.setattr(module, "memory_limit", lambda: limit)


@pytest.fixture
def monitors(monkeypatch):
    """The monitor of each attempt at a solve."""
    seen, begin = [], Workspace.begin

    def recorded(work, *arguments):
        seen.append(work.monitor)
        begin(work, *arguments)

    monkeypatch.setattr(Workspace, "begin", recorded)
    return seen


@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": "alm"},
        {"algorithm": "alm", "alm_system": "schur"},
        {"algorithm": "cqp"},
        {"algorithm": "cqp", "cqp_system": "range"},
        {"algorithm": "cqp", "linear_solver": "qdldl"},
        {"algorithm": "dqp"},
        {"algorithm": "ippmm", "linear_solver": "supernodal"},
        {"algorithm": "auto", "linear_solver": "simplicial"},
    ],
    ids=lambda settings: " ".join(settings.values()),
)
def test_the_refusal_comes_before_any_factorisation(monkeypatch, monitors, settings):
    limit_memory(monkeypatch, 2e6)
    with pytest.raises(MemoryError, match="GB of memory"):
        cvxpy_qpal.solve(*projection(random_rows(2000, 4000, 6)), **settings)
    (monitor,) = monitors
    assert monitor.watch.factorizations == 0
    # DQP asks for the factor only once conjugate gradients have cost as much as its analysis.
    assert monitor.iterations <= (5 if settings["algorithm"] == "dqp" else 0)


@pytest.mark.parametrize("algorithm", ["auto", "ippmm"])
def test_ippmm_turns_to_a_krylov_solver(monkeypatch, algorithm):
    limit_memory(monkeypatch, 2e6)
    result = cvxpy_qpal.solve(*projection(random_rows(2000, 4000, 6)), algorithm=algorithm)
    assert result.status is Status.OPTIMAL and result.linear_solver.startswith("krylov")


@pytest.mark.parametrize(
    "settings",
    [{"algorithm": "alm", "alm_system": "schur"}, {"algorithm": "dqp", "dqp_subspace": "cg"}],
    ids=["alm", "dqp"],
)
def test_a_solution_is_not_lost_for_want_of_memory_to_polish_it(monkeypatch, settings):
    limit_memory(monkeypatch, 1e5)
    result = cvxpy_qpal.solve(*projection(random_rows(2000, 30, 10)), **settings)
    assert result.status is Status.OPTIMAL


def test_minimum_degree_gives_up_on_a_factor_past_the_index_range(monkeypatch):
    monkeypatch.setattr(symbolic, "nested_dissection", lambda *graph: None)
    rows, watch = random_rows(120_000, 120_000, 12), Watch()
    assert symbolic.analyse(from_scipy(sp.tril(rows + rows.T, -1)), watch).nnz > 2**31
    assert watch.work < 9e8  # the whole ordering takes 1.3e9
