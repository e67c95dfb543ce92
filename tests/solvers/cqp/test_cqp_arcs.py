"""Series against the exact trajectory, and steps against a scan of the arc."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import polynomial

import cvxpy_qpal
from cvxpy_qpal.solvers.cqp.step import StepSearch
from cvxpy_qpal.solvers.cqp.trajectory import Trajectory

SIGMA = 0.1  # of the first iteration


def pssz(power, pull):
    return lambda a, p, mu: (1 - a) ** power * (p + pull(a) * min(mu, 1) * (mu - p))


def linear(a, p, mu):
    return (1 - a) * p + a * SIGMA * mu


def quadratic(a, p, mu):
    return (1 - a) ** 2 * p + (2 * a - a * a) * SIGMA * mu


# The power of 1 - a on the residuals, and the products, as in section 4 of the paper.
PAPER = {
    "linear": (1, linear),
    "quadratic": (2, quadratic),
    "mixed": (1, quadratic),
    "pssz_linear": (1, pssz(1, lambda a: a)),
    "pssz_quadratic": (2, pssz(2, lambda a: a)),
    "pssz_quartic": (2, pssz(2, lambda a: 2 * a - a * a)),
}


class StandardForm:
    """A QP with Ax = b and x >= 0, and the engine's first arc on it."""

    def __init__(self, seed, trajectory, order, n=7, m=3):
        rng = np.random.default_rng(seed)
        F, A = rng.standard_normal((n, n)), rng.standard_normal((m, n))
        b = A @ rng.uniform(0, 1, n)
        solver = cvxpy_qpal.Solver(
            F @ F.T, rng.standard_normal(n), A, b, b, np.zeros(n), algorithm="cqp",
            presolve=False, scaling=0, polishing=False, max_iter=1,
            cqp_trajectory=trajectory, cqp_order=order,
        )  # fmt: skip
        solver.solve()
        engine = solver._pipeline.route.workspace.engines["cqp"]
        self.P, self.A = (
            engine.problem.P.to_scipy().toarray(),
            engine.problem.A.to_scipy().toarray(),
        )
        arc, rows = engine.arc, order + 1
        self.slack = np.array(arc.slack)[: rows * n].reshape(rows, n)
        self.dual = np.array(arc.dual)[: rows * n].reshape(rows, n)
        self.xy = np.array(arc.xy)[: rows * (n + m)].reshape(rows, n + m)
        self.residual = -np.r_[engine.sides.base, np.array(engine.sides.residual)[:n]]

    def exact_change(self, power, products, a):
        """Solve (2.7) for the change in (x, y, slack, dual), by Newton's method."""
        (m, n), s, z = self.A.shape, self.slack[0], self.dual[0]
        eye, zero = np.eye(n), np.zeros
        linear_rows = np.block(
            [
                [self.P, self.A.T, zero((n, n)), -eye],
                [self.A, zero((m, m + 2 * n))],
                [-eye, zero((n, m)), eye, zero((n, n))],
            ]
        )
        target = products(a, s * z, s @ z / n)
        change = zero(3 * n + m, dtype=type(a))
        for _ in range(8):
            slack, dual = s + change[n + m : -n], z + change[-n:]
            defect = linear_rows @ change - ((1 - a) ** power - 1) * self.residual
            jacobian = np.r_[linear_rows, np.c_[zero((n, n + m)), np.diag(dual), np.diag(slack)]]
            change = change - np.linalg.solve(jacobian, np.r_[defect, slack * dual - target])
        return change


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize("seed", range(3))
def test_coefficients_match_finite_differences_of_the_exact_trajectory(name, seed):
    qp = StandardForm(seed, name, order=6)
    # Differences on a circle in the complex plane lose far fewer digits than on a line.
    radius, points = 0.1, 16
    circle = radius * np.exp(2j * np.pi * np.arange(points) / points)
    differences = np.fft.fft([qp.exact_change(*PAPER[name], a) for a in circle], axis=0).real
    for j in range(1, 7):
        expected = differences[j] / points / radius**j
        found = np.r_[qp.xy[j], qp.slack[j], qp.dual[j]]
        # The engine does not refine its solves this far from a solution.
        np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize("mu", [0.3, 50.0])
def test_trajectories_are_those_of_the_paper(name, mu):
    trajectory, a = Trajectory(name), np.linspace(0, 1, 7)
    trajectory.aim(mu, SIGMA)
    power, products = PAPER[name]
    found = polynomial.polyval(a, trajectory.keep) * 0.7 + polynomial.polyval(a, trajectory.centre)
    np.testing.assert_allclose(found, products(a, 0.7, mu), atol=1e-12)
    np.testing.assert_allclose(
        polynomial.polyval(a, trajectory.residual), (1 - a) ** power, atol=1e-14
    )


@pytest.mark.parametrize("family", ["", "pssz_"])
@pytest.mark.parametrize(("mu", "form"), [(1.1e-4, "linear"), (0.9e-4, "quadratic")])
def test_the_switch_is_at_one_in_ten_thousand(family, mu, form):
    switch, plain = Trajectory(family + "switch"), Trajectory(family + form)
    switch.aim(mu, SIGMA)
    plain.aim(mu, SIGMA)
    assert (switch.residual, switch.keep, switch.centre) == (
        plain.residual,
        plain.keep,
        plain.centre,
    )


def random_series(rng, trajectory, order, count, spread):
    """Pairs that follow the trajectory up to the order, with a random split between the two."""
    slack, dual = np.zeros((2, order + 1, count))
    slack[0] = 10 ** rng.uniform(-3, 3, count)
    dual[0] = rng.uniform(0.1, 1, count) / slack[0]
    products = slack[0] * dual[0]
    trajectory.aim(products.mean(), SIGMA)
    for j in range(1, order + 1):
        target = trajectory.keep[j] * products + trajectory.centre[j]
        target -= sum(slack[i] * dual[j - i] for i in range(1, j))
        share = 0.5 * target + spread**j * rng.standard_normal(count) * products
        slack[j], dual[j] = share / dual[0], (target - share) / slack[0]
    return slack, dual


def searched(trajectory, slack, dual, upper=np.inf, least_mean=0.0):
    search = StepSearch()
    search.gamma_lower, search.gamma_upper = 0.05, upper
    search.infeasibility, search.least_mean = 3.0, least_mean
    order, count = len(slack) - 1, slack.shape[1]
    assert search.improves(trajectory, slack.ravel(), dual.ravel(), count, order, np.inf)
    return search


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from(sorted(PAPER)),
    st.integers(1, 8),
    st.sampled_from([3, 40, 300]),
    st.sampled_from([np.inf, 4.0]),
)
def test_the_step_ends_at_the_first_exit_or_minimum(seed, name, order, count, upper):
    rng, trajectory = np.random.default_rng(seed), Trajectory(name)
    order = max(order, trajectory.degree)
    slack, dual = random_series(rng, trajectory, order, count, rng.uniform(0.05, 2))
    least_mean = rng.uniform(0, 1) * (slack[0] * dual[0]).mean()
    search = searched(trajectory, slack, dual, upper, least_mean)
    a = np.r_[np.linspace(0, search.alpha, 400), search.alpha + 1e-5]
    products = polynomial.polyval(a, slack) * polynomial.polyval(a, dual)
    mean, left = products.mean(axis=0), polynomial.polyval(a, trajectory.residual)
    merit = count * mean + 3.0 * left
    margins = [products.min(axis=0) - 0.05 * mean, mean - least_mean * left - 1e-12 * mean[0]]
    margins += [np.r_[0, -np.diff(merit)], min(upper, count) * mean - products.max(axis=0)]
    margin = np.min(margins, axis=0)
    assert margin[:-1].min() > -1e-10
    assert margin[-1] < 0 or search.alpha == 1
    assert search.merit == pytest.approx(merit[-2], abs=1e-10)


def test_few_pairs_reach_the_root_finder():
    trajectory = Trajectory("quadratic")
    series = random_series(np.random.default_rng(0), trajectory, 4, 20_000, 0.5)
    search = searched(trajectory, *series)
    assert 0 < search.alpha < 1
    assert 0 < search.searched < 0.05 * 20_000
