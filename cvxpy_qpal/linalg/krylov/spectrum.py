"""The rightmost eigenvectors of the preconditioned normal matrix (Algorithm LRU-0)."""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from cvxpy_qpal.linalg.krylov.preconditioner import Preconditioner
from cvxpy_qpal.linalg.watch import Watch, spend

TARGET = 10.0  # the paper's nu, where the update sends the eigenvalues
TEST_STEPS = 5
WORTH_UPDATING = 100.0  # the least largest eigenvalue that the test must find
ACCURACY = 0.1
STEPS_PER_VECTOR = 3


def update_low_rank(
    preconditioner: Preconditioner, rank: int, watch: Watch, accuracy: float = ACCURACY
) -> None:
    """Send up to `rank` of the largest eigenvalues to TARGET, unless all are small already."""
    vectors = rightmost_vectors(preconditioner, rank, accuracy, watch)
    if not len(vectors):
        return
    images = np.empty_like(vectors)
    for vector, image in zip(vectors, images, strict=True):
        preconditioner.multiply_normal(vector, image)
    spend(watch, len(vectors) * preconditioner.matrix.product_cost)
    sizes, axes = np.linalg.eigh(vectors @ images.T)
    if sizes[0] > 1e-12 * sizes[-1]:  # otherwise rounding has made the vectors dependent
        mix = (axes / np.sqrt(sizes)).T
        preconditioner.set_update((mix @ vectors).ravel(), (mix @ images).ravel(), TARGET)


def rightmost_vectors(
    preconditioner: Preconditioner, rank: int, accuracy: float, watch: Watch
) -> np.ndarray:
    """Ritz vectors, as rows, from the Lanczos process with full reorthogonalisation.

    `basis` is orthonormal in the inner product of the preconditioner, which maps it to `duals`.
    """
    matrix = preconditioner.matrix
    most = min(TEST_STEPS + STEPS_PER_VECTOR * rank, matrix.m)
    basis, duals = np.empty((most, matrix.m)), np.empty((most, matrix.m))
    alpha, beta = np.zeros(most), np.zeros(most)
    rows = np.asarray(preconditioner.row_diagonal)
    dual = np.random.default_rng(0).standard_normal(matrix.m)
    dual *= np.sqrt(np.where(rows < np.inf, rows, 0.0))
    vector = np.empty(matrix.m)
    preconditioner.solve_sparsified(dual, vector)
    square, chosen = float(dual @ vector), np.empty((0, 0))
    for k in range(most):
        if not 0 < square < np.inf or spend(watch, matrix.product_cost + preconditioner.cost):
            break
        basis[k], duals[k] = vector / np.sqrt(square), dual / np.sqrt(square)
        preconditioner.multiply_normal(basis[k], dual)
        alpha[k] = basis[k] @ dual
        for _ in range(2):
            dual -= (basis[: k + 1] @ dual) @ duals[: k + 1]
        preconditioner.solve_sparsified(dual, vector)
        square = float(dual @ vector)
        if not np.isfinite(square + alpha[k]):
            break
        beta[k] = np.sqrt(max(square, 0.0))
        values, axes = eigh_tridiagonal(alpha[: k + 1], beta[:k])
        if values[-1] < WORTH_UPDATING:
            if k + 1 >= TEST_STEPS:
                break
            continue
        wanted = np.flatnonzero(values > TARGET)[-rank:]
        chosen = axes[:, wanted]
        settled = beta[k] * np.abs(chosen[-1]) <= accuracy * values[wanted]
        if settled.all() and k + 1 >= TEST_STEPS + wanted.size:
            break
    return chosen.T @ basis[: len(chosen)]
