"""Seeded data for the models of the benchmarks."""

import cvxpy as cp
import numpy as np
import scipy.linalg

Rng = np.random.Generator


def returns(rng: Rng, days: int, assets: int) -> np.ndarray:
    """Daily, in percent: a market, three sectors and noise, all with heavy tails."""
    sectors = np.eye(3)[rng.integers(3, size=assets)]
    loadings = np.column_stack([rng.uniform(0.6, 1.4, assets), 0.6 * sectors])
    noise = rng.uniform(0.6, 1.8, assets) * rng.standard_t(6, (days, assets))
    return rng.uniform(0.0, 0.08, assets) + 0.8 * rng.standard_t(6, (days, 4)) @ loadings.T + noise


def risk_root(R: np.ndarray) -> np.ndarray:
    """The triangular F with F'F the covariance of these returns."""
    return np.linalg.cholesky(np.cov(R.T)).T


def factor_risk(rng: Rng, w: cp.Variable, factors: int) -> cp.Expression:
    """The yearly variance of these weights, under a factor model."""
    loadings = 0.05 * rng.standard_normal((factors, w.size))
    return cp.sum_squares(loadings @ w) + rng.uniform(0.02, 0.1, w.size) @ w**2


def samples(rng: Rng, count: int, features: int) -> tuple[np.ndarray, np.ndarray]:
    """Features that each lean on the last, and a noisy sum of a fifth of them."""
    X = rng.standard_normal((count, features))
    X[:, 1:] += 0.5 * X[:, :-1]
    return X, X[:, ::5] @ rng.standard_normal(X[:, ::5].shape[1]) + rng.standard_normal(count)


def masses(count: int, every: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """A and B of a row of masses joined by springs, in steps of 0.3 s.

    The state is positions, then velocities. A force acts on one mass in `every`.
    """
    springs = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    forces, states = np.eye(count)[:, ::every], 2 * count
    rates = np.zeros((states + forces.shape[1],) * 2)
    rates[:count, count:states] = np.eye(count)
    rates[count:states] = np.hstack([springs, 0.02 * springs, forces])
    step = scipy.linalg.expm(0.3 * rates)[:states]
    step[np.abs(step) < 1e-9] = 0.0  # distant masses barely interact within one period
    return step[:, :states], step[:, states:]
