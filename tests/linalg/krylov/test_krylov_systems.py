"""The preconditioners against the paper's theorems, and the solvers against dense algebra."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.kkt import KktMatrix
from cvxpy_qpal.linalg.krylov.dropping import Dropping
from cvxpy_qpal.linalg.krylov.preconditioner import Preconditioner
from cvxpy_qpal.linalg.krylov.sparsified import Sparsified
from cvxpy_qpal.linalg.krylov.spectrum import TARGET, update_low_rank
from cvxpy_qpal.linalg.krylov.system import KrylovKkt
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings

seeds = st.integers(0, 2**32)
quick = settings(derandomize=True, deadline=None, max_examples=25)


def kkt_matrix(P, A):
    return KktMatrix(from_scipy(P), from_scipy(A), from_scipy(A.T))


def sparse(rng, rows, columns, density):
    return sp.random_array(
        (rows, columns), density=density, random_state=rng, data_sampler=rng.standard_normal
    )


class Case:
    """A Newton system whose barrier terms span six orders of magnitude."""

    def __init__(self, seed, n=40, m=20, separable=True, delta=1e-2):
        rng = self.rng = np.random.default_rng(seed)
        self.n, self.m, self.delta = n, m, delta
        self.A = sparse(rng, m, n, 0.2).toarray()
        root = sparse(rng, n, n, 0.05).toarray()
        self.P = np.diag(np.diag(root @ root.T)) if separable else root @ root.T
        self.d = np.concatenate([10 ** rng.uniform(-3, 3, n), np.full(m, delta)])
        self.H = self.P + np.diag(self.d[:n])
        self.G = 1 / np.diag(self.H)
        self.M = self.A * self.G @ self.A.T + delta * np.eye(m)
        self.K = np.block([[self.H, self.A.T], [self.A, -delta * np.eye(m)]])
        self.matrix = kkt_matrix(self.P, self.A)

    def preconditioner(self, threshold, compensation=0.0, coupled=False):
        result = Preconditioner(self.matrix)
        result.set_diagonal(self.d)
        part = Sparsified(self.matrix, np.flatnonzero(threshold <= self.G), coupled, 0.0, Watch())
        assert part.factor(result, compensation, Watch()) == 0
        return result


def as_matrix(operator, size):
    result = np.zeros((size, size))
    for unit, row in zip(np.eye(size), result, strict=True):
        operator(unit, row)
    return result.T


def spectrum(inverse, matrix):
    root = np.linalg.cholesky(0.5 * (inverse + inverse.T))
    return np.linalg.eigvalsh(root.T @ matrix @ root)


@quick
@given(seeds, st.sampled_from([0.0, 0.1, 3.0, np.inf]), st.sampled_from([0.0, 0.3]))
def test_operators_are_the_normal_matrix_and_its_sparsified_inverse(seed, threshold, share):
    case = Case(seed)
    preconditioner = case.preconditioner(threshold, share)
    assert np.allclose(as_matrix(preconditioner.multiply_normal, case.m), case.M)
    kept = np.where(threshold <= case.G, case.G, 0.0)
    diagonal = case.delta + share * case.A**2 @ (case.G - kept)
    expected = case.A * kept @ case.A.T + np.diag(diagonal)
    product = as_matrix(preconditioner.solve_normal, case.m) @ expected
    assert np.allclose(product, np.eye(case.m), atol=1e-7)


@quick
@given(seeds, st.sampled_from([0.01, 0.3, 10.0]), st.sampled_from([12, 40]))
def test_theorem_1(seed, threshold, n):
    case = Case(seed, n=n)
    values = spectrum(as_matrix(case.preconditioner(threshold).solve_normal, case.m), case.M)
    assert values[0] >= 1 - 1e-7
    assert values[-1] <= 1 + threshold / case.delta * np.linalg.norm(case.A, 2) ** 2 + 1e-7
    assert np.count_nonzero(values < 1 + 1e-7) >= case.m - np.linalg.matrix_rank(case.A)


@quick
@given(seeds, st.integers(1, 10))
def test_theorem_2(seed, rank):
    case = Case(seed, delta=0.1)
    preconditioner = case.preconditioner(3.0)
    inverse = as_matrix(preconditioner.solve_normal, case.m)
    values, vectors = la.eigh(case.M, np.linalg.inv(inverse))
    chosen = (vectors / np.sqrt(values))[:, -rank:].T.copy()
    preconditioner.set_update(chosen.ravel(), (chosen @ case.M).ravel(), TARGET)
    values[-rank:] = TARGET
    updated = as_matrix(preconditioner.solve_normal, case.m)
    assert np.abs(updated @ case.M @ vectors - vectors * values).max() < 1e-4


@quick
@given(seeds, st.sampled_from([0.01, 0.3, 10.0]))
def test_theorem_3(seed, threshold):
    case = Case(seed, separable=False)
    preconditioner = case.preconditioner(threshold)
    beta_ne = spectrum(as_matrix(preconditioner.solve_normal, case.m), case.M)[-1]
    alpha_f, beta_f = spectrum(np.diag(case.G), case.H)[[0, -1]]
    # The paper's matrix is the negative of ours, up to the sign of y.
    values = spectrum(as_matrix(preconditioner.solve_augmented, case.n + case.m), -case.K)
    negative, positive = values[: case.n], values[case.n :]
    assert -beta_f - np.sqrt(beta_ne) - 1e-7 <= negative[0] <= negative[-1] <= -alpha_f + 1e-7
    assert positive[0] >= 1 / (1 + beta_f) - 1e-7
    assert positive[-1] <= 1 + np.sqrt(max(beta_ne - 1, 0)) + 1e-7


@quick
@given(seeds)
def test_coupled_blocks_bound_the_spectrum_by_the_golden_ratio(seed):
    case = Case(seed, separable=False)
    inverse = as_matrix(case.preconditioner(0.0, coupled=True).solve_augmented, case.n + case.m)
    sizes = np.abs(spectrum(inverse, case.K))
    assert 0.618 <= sizes.min() <= sizes.max() <= 1.619


@pytest.mark.parametrize("seed", range(5))
def test_lanczos_finds_the_eigenvalues_that_the_update_moves(seed):
    case = Case(seed, n=120, m=60, delta=1e-4)
    preconditioner = case.preconditioner(3.0)
    before = spectrum(as_matrix(preconditioner.solve_normal, case.m), case.M)
    update_low_rank(preconditioner, 10, Watch(), accuracy=1e-9)
    after = spectrum(as_matrix(preconditioner.solve_normal, case.m), case.M)
    assert preconditioner.rank == 10
    assert after == pytest.approx(np.sort([*before[:-10], *[TARGET] * 10]), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rank", [3, 10])
def test_slow_solves_bring_an_update_that_removes_the_outliers(seed, rank):
    case = Case(seed, n=120, m=60, delta=1e-4)
    rhs = case.rng.standard_normal(case.n + case.m)

    def after_slow_solves(rank):
        kkt = KrylovKkt(case.matrix, Settings(krylov_rank=rank, krylov_compensation=0.0))
        kkt.dropping.steer(500, 1e7, False)
        assert np.allclose(case.K @ kkt.factor_and_solve(case.d, rhs, 1e-8), rhs, atol=1e-6)
        return kkt, spectrum(as_matrix(kkt.preconditioner.solve_normal, case.m), case.M)

    (plain, before), (updated, after) = after_slow_solves(0), after_slow_solves(rank)
    assert plain.preconditioner.rank == 0 < updated.preconditioner.rank <= rank
    assert after[-1] == pytest.approx(max(before[-1 - rank], TARGET), rel=0.2)
    assert updated.iterations < 0.8 * plain.iterations


def test_a_good_preconditioner_gets_no_update():
    case, watch = Case(0), Watch()
    preconditioner = case.preconditioner(0.01)
    assert spectrum(as_matrix(preconditioner.solve_normal, case.m), case.M)[-1] < 100
    update_low_rank(preconditioner, 10, watch)
    assert preconditioner.rank == 0
    assert watch.work <= 5 * (case.matrix.product_cost + preconditioner.cost)


@quick
@given(seeds, st.sampled_from(["pcg", "minres", "auto"]), st.booleans())
def test_solutions_match_dense_ones(seed, method, masked):
    case = Case(seed, separable=method != "auto")
    live = case.rng.random(case.n + case.m) > 0.2 * masked
    rhs, expected = case.rng.standard_normal(live.size), np.zeros(live.size)
    expected[live] = np.linalg.solve(case.K[live][:, live], rhs[live])
    kkt = KrylovKkt(case.matrix, Settings(krylov_method=method))
    for _ in range(5):
        solution = kkt.factor_and_solve(np.where(live, case.d, np.inf), rhs, 1e-9)
        kkt.review(True)
    assert kkt.residual <= 1e-9
    assert np.allclose(solution, expected, atol=1e-6)


def test_dropped_columns_leave_the_pattern_and_dense_ones_cause_no_fill():
    m = 500
    A = sp.hstack([sp.eye_array(m), np.ones((m, 3)), sparse(np.random.default_rng(0), m, m, 0.02)])
    matrix = kkt_matrix(sp.csc_array((2 * m + 3, 2 * m + 3)), A)
    symbolic = Sparsified(matrix, np.arange(m + 3), False, 0.0, Watch()).blocks[0].symbolic
    assert symbolic.pattern.nnz == 4 * m
    assert symbolic.nnz <= 8 * m  # the normal matrix is full


class Steered:
    """A dropping rule on a matrix whose whole factor is nearly dense."""

    def __init__(self, **options):
        rng, n, m = np.random.default_rng(0), 6000, 3000
        matrix = kkt_matrix(sp.csc_array((n, n)), sparse(rng, m, n, 0.002))
        self.preconditioner = Preconditioner(matrix)
        self.preconditioner.set_diagonal(10 ** rng.uniform(-3, 3, n + m))
        self.dropping = Dropping(self.preconditioner, Settings(**options), 1)

    def after(self, iterations, work, rejected=False, mu=1e-2):
        self.dropping.steer(iterations, work, rejected)
        self.dropping.prepare(mu, Watch())
        return self.dropping.current


def test_krylov_counts_steer_the_constant_of_the_dropping_rule():
    rule = Steered()
    assert rule.after(5, 1e5).kept.size == 0
    slow = rule.after(500, 1e10).kept
    weight = np.asarray(rule.preconditioner.weight)
    assert np.array_equal(
        slow, np.flatnonzero(weight >= (1 - 1e-12) * rule.dropping.constant * 1e-2)
    )
    rejected = rule.after(5, 1e10, rejected=True).kept.size
    assert 0 < slow.size < rejected
    assert rule.after(1, 1e3).kept.size < rejected


@pytest.mark.parametrize("limit", [1.0, 2e6])
def test_the_factor_stays_within_the_memory_limit(limit):
    rule = Steered(memory_limit=limit)
    sizes = [rule.after(5000, 1e9, rejected=True).bytes for _ in range(6)]
    assert max(sizes) <= limit
    assert limit == 1 or sizes[-1] > 0.5 * limit
