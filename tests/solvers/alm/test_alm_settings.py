"""Each setting of the schedule, read back from the outer iterates of an unscaled problem.

An outer iteration changes the multiplier of an equality by its penalty times its violation. It
leaves the dual residual -dx / gamma, plus the gradient at which its subproblem was broken off.
"""

from typing import NamedTuple

import numpy as np
import pytest
from planted import INF, QP, plant

from cvxpy_qpal.core.monitor import Monitor, Verdict
from cvxpy_qpal.core.problem import Reduction, new_problem
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.alm.engine import Alm


class Path(NamedTuple):
    """One row for the start, and one for each outer iteration."""

    x: np.ndarray
    y: np.ndarray
    residual: np.ndarray
    dual_size: np.ndarray


def follow(qp, **given):
    P, A, At = from_scipy(qp.P), from_scipy(qp.A), from_scipy(qp.A.T)
    problem = new_problem(P, qp.q, A, At, np.r_[qp.lb, qp.l], np.r_[qp.ub, qp.u])
    settings, rows = Settings(**given), []

    def log(_, point):
        x, y, z = np.array(point.x), np.array(point.y), np.array(point.z)
        rows.append((x, y, qp.P @ x + qp.q + qp.A.T @ y + z, point.dual_size))

    monitor = Monitor(Reduction(problem), Reduction(problem))
    monitor.begin(Watch(), settings, log)
    Alm(problem, KktMatrix(P, A, At), settings, Watch()).run(monitor, None)
    assert monitor.verdict == Verdict.SOLVED
    return Path(*map(np.array, zip(*rows, strict=True)))


def penalties(b, count, **given):
    """Those of the first iterations on min |x|^2 / 2 with x = b.

    A penalty sigma cuts its violation to the fraction 1 / (1 + sigma).
    """
    b, n = np.array(b), len(b)
    qp = QP(np.eye(n), np.zeros(n), np.eye(n), b, b, np.full(n, -INF), np.full(n, INF))
    path = follow(qp, **given)
    return np.diff(path.y[: count + 1], axis=0) / (path.x[1 : count + 1] - b)


def step_sizes(count, **given):
    """The first gammas on a parabola so flat that the proximal term holds every step back."""
    none, free = np.zeros(0), np.full(1, INF)
    path = follow(
        QP(np.array([[1e-4]]), -np.ones(1), np.zeros((0, 1)), none, none, -free, free), **given
    )
    return -np.diff(path.x[: count + 1, 0]) / path.residual[1 : count + 1, 0]


def inner_errors(count, **given):
    """The gradients at which the first subproblems end, and the sizes in their tolerances."""
    path = follow(plant(0, 30, 60, rank=5)[0], alm_gamma_max=1e7, **given)
    gradients = path.residual[1 : count + 1] + np.diff(path.x[: count + 1], axis=0) / 1e7
    return np.abs(gradients).max(axis=1), path.dual_size[:count]


@pytest.mark.parametrize("scale", [0.5, 300.0])
def test_sigma_init_scales_the_first_penalties(scale):
    half_square = (3**2 + 4**2) / 2  # of the first violation, in formula (5.2)
    assert penalties([3.0, 4.0], 1, alm_sigma_init=scale) == pytest.approx(scale / half_square)


@pytest.mark.parametrize("cap", [0.5, 3.0])
def test_sigma_max_caps_the_penalties(cap):
    found = penalties([1.0], 4, alm_sigma_init=1.0, alm_sigma_max=cap)
    assert found[:, 0] == pytest.approx([min(1.0, cap), cap, cap, cap])


@pytest.mark.parametrize("delta", [30.0, 500.0])
def test_delta_raises_each_penalty_in_proportion_to_its_violation(delta):
    first, second = penalties([1.0, 0.5], 2, alm_sigma_init=0.01, alm_delta=delta)
    assert second / first == pytest.approx([delta, delta / 2])


@pytest.mark.parametrize(("theta", "grows"), [(0.45, True), (0.55, False)])
def test_theta_is_the_fall_that_spares_a_penalty(theta, grows):
    _, second, third = penalties([1.0], 3, alm_sigma_init=0.01, alm_theta=theta)[:, 0]
    assert second == pytest.approx(1.0)  # which halves the violation
    assert third == pytest.approx(100.0 if grows else 10.0)  # delta, or just the common factor


@pytest.mark.parametrize("gamma", [0.5, 40.0])
def test_gamma_init_is_the_first_proximal_step_size(gamma):
    assert step_sizes(1, alm_gamma_init=gamma) == pytest.approx([gamma])


@pytest.mark.parametrize("growth", [2.0, 7.0])
def test_gamma_update_lengthens_a_step_that_holds_progress_back(growth):
    found = step_sizes(4, alm_gamma_init=1.0, alm_gamma_update=growth)
    assert found == pytest.approx(growth ** np.arange(4))


@pytest.mark.parametrize("first", [500.0, 1e7])
def test_gamma_max_caps_the_step_size(first):
    found = step_sizes(4, alm_gamma_init=first, alm_gamma_max=2e3)
    assert found == pytest.approx([min(first, 2e3), 2e3, 2e3, 2e3])


@pytest.mark.parametrize("name", ["alm_inner_abs", "alm_inner_rel"])
def test_an_inner_tolerance_says_where_the_first_subproblem_ends(name):
    exact = {"alm_inner_abs": 0.0, "alm_inner_rel": 0.0}
    (loose,), (size,) = inner_errors(1, **exact | {name: 10.0})
    unit = size if name == "alm_inner_rel" else 1.0
    assert 1e-3 < loose <= 10.0 * unit
    (same,), _ = inner_errors(1, **exact | {name: 1.01 * loose / unit})
    (tight,), _ = inner_errors(1, **exact | {name: 0.99 * loose / unit})
    assert tight < 0.99 * loose and same == loose


def test_rho_tightens_the_later_subproblems():
    (first, loose), _ = inner_errors(2, alm_inner_rel=0.0, alm_rho=0.9)
    assert 1e-4 < loose <= 0.9
    same, _ = inner_errors(2, alm_inner_rel=0.0, alm_rho=1.01 * loose)
    tight, _ = inner_errors(2, alm_inner_rel=0.0, alm_rho=0.99 * loose)
    assert same.tolist() == [first, loose]
    assert tight[0] == first and tight[1] < 0.99 * loose
