"""Seeded data for the models of the benchmarks."""

import numpy as np

Rng = np.random.Generator


def returns(rng: Rng, days: int, assets: int) -> np.ndarray:
    """Daily, in percent: a market, three sectors and noise, all with heavy tails."""
    sectors = np.eye(3)[rng.integers(3, size=assets)]
    loadings = np.column_stack([rng.uniform(0.6, 1.4, assets), 0.6 * sectors])
    noise = rng.uniform(0.6, 1.8, assets) * rng.standard_t(6, (days, assets))
    return rng.uniform(0.0, 0.08, assets) + 0.8 * rng.standard_t(6, (days, 4)) @ loadings.T + noise


def samples(rng: Rng, count: int, features: int) -> tuple[np.ndarray, np.ndarray]:
    """Features that each lean on the last, and a noisy sum of a fifth of them."""
    X = rng.standard_normal((count, features))
    X[:, 1:] += 0.5 * X[:, :-1]
    return X, X[:, ::5] @ rng.standard_normal(X[:, ::5].shape[1]) + rng.standard_normal(count)


def masses(count: int) -> tuple[np.ndarray, np.ndarray]:
    """A and B of a chain of masses on springs, with a force on each, in steps of 0.2 s."""
    springs = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    speed = np.hstack([0.2 * springs, 0.99 * np.eye(count)])
    A = np.vstack([np.eye(count, 2 * count) + 0.2 * speed, speed])
    return A, np.vstack([0.04 * np.eye(count), 0.2 * np.eye(count)])
