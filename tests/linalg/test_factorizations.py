"""Orderings, counts, factorisations and updates, against dense references and qdldl."""

import signal

import numpy as np
import public
import pytest
import qdldl
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

from cvxpy_qpal.linalg import layout
from cvxpy_qpal.linalg.backends import make_factor, refactor, solution
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.symbolic import analyse, analyse_in_order
from cvxpy_qpal.linalg.updates import UpdatableFactor
from cvxpy_qpal.linalg.watch import Halt, Watch

OURS = ["simplicial", "supernodal"]
BACKENDS = [*OURS, "qdldl"]
quick = settings(derandomize=True, deadline=None, max_examples=60)
seeds = st.integers(0, 10**6)
densities = st.sampled_from([0.0, 0.01, 0.03, 0.1, 0.4, 1.0])


def kkt(P, A):
    blocks = [[P + sp.eye_array(P.shape[0]), A.T], [A, -sp.eye_array(A.shape[0])]]
    return sp.block_array(blocks, format="csc")


def random_kkt(seed, n, m, density):
    rng = np.random.default_rng(seed)
    root = sp.random_array((n // 2 + 1, n), density=density / 2, random_state=rng)
    return kkt(root.T @ root, sp.random_array((m, n), density=density, random_state=rng))


def grid(side, dimensions):
    line = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    matrix = line
    for _ in range(dimensions - 1):
        matrix = sp.kronsum(matrix, line)
    return sp.csc_array(matrix)


def bordered(size, borders):
    """A chain with dense rows, stated first so that the natural order would fill completely."""
    border = sp.csc_array(np.random.default_rng(0).normal(size=(borders, size)))
    return sp.block_array([[-sp.eye_array(borders), border], [border.T, grid(size, 1)]]).tocsc()


def expander(size):
    """A sparse pattern for which every order fills a fixed share of the triangle."""
    rows, columns = np.random.default_rng(0).integers(size, size=(2, 4 * size))
    edges = sp.coo_array((np.ones(4 * size), (rows, columns)), shape=(size, size))
    return edges + edges.T + 100 * sp.eye_array(size)


def lower(K):
    return from_scipy(sp.tril(K, -1))


def factored(K, backend="auto", build=make_factor, watch=None, floor=None):
    """The factor of K, and the number of pivots replaced."""
    K = sp.csc_array(K)
    factor = build(analyse(lower(K), Watch()), backend)
    floor = 1e-9 * np.sign(K.diagonal()) if floor is None else floor
    return factor, refactor(factor, lower(K).value, K.diagonal(), floor, watch or Watch())


def backward_error(K, factor):
    b = np.cos(np.arange(K.shape[0]))
    x = solution(factor, b)
    return abs(K @ x - b).max() / (abs(K).max() * abs(x).max())


@quick
@given(seeds, st.integers(1, 90), st.integers(0, 60), densities)
def test_tree_and_counts_equal_those_of_a_dense_elimination(seed, n, m, density):
    K = random_kkt(seed, n, m, density)
    symbolic = analyse(lower(K), Watch())
    order = np.array(symbolic.order)
    assert sorted(order) == list(range(n + m))
    filled = K.toarray()[np.ix_(order, order)] != 0
    if symbolic.ordering == "dense":
        assert filled.mean() >= 0.95
        filled[:] = True
    for j in range(n + m):
        below = j + 1 + np.flatnonzero(filled[j + 1 :, j])
        filled[np.ix_(below, below)] = True
        assert symbolic.count[j] == below.size
        assert symbolic.parent[j] == (below[0] if below.size else -1)
    assert symbolic.nnz == np.tril(filled, -1).sum()


@pytest.mark.parametrize("K", [grid(40, 2), grid(10, 3), random_kkt(0, 600, 400, 0.005)])
def test_fill_is_close_to_that_of_qdldl_s_ordering(K):
    reference = qdldl.Solver(sp.csc_matrix(K)).factors()[0].nnz
    assert analyse(lower(K), Watch()).nnz <= 1.1 * reference


def test_dense_rows_cause_no_fill_and_no_quadratic_work():
    K, watch = bordered(20000, 3), Watch()
    assert analyse(lower(K), watch).nnz <= lower(K).nnz + 3
    assert watch.work < 200 * K.nnz
    assert backward_error(K, factored(K)[0]) < 1e-10


def transport(sources, sinks):
    supply = sp.kron(sp.eye_array(sources), np.ones((1, sinks)))
    demand = sp.kron(np.ones((1, sources)), sp.eye_array(sinks))
    size = sources * sinks
    return kkt(sp.csc_array((size, size)), sp.csc_array(sp.vstack([supply, demand]).toarray()))


@pytest.mark.parametrize(("sources", "sinks"), [(60, 60), (40, 120)])
def test_leaves_on_long_rows_are_ordered_without_a_scan_of_those(sources, sinks):
    K, watch = transport(sources, sinks), Watch()
    rows = sources + sinks
    assert analyse(lower(K), watch).nnz <= lower(K).nnz + rows * (rows - 1) // 2
    assert watch.work < 30 * K.nnz
    assert backward_error(K, factored(K)[0]) < 1e-13


def test_nested_dissection_is_taken_on_a_large_three_dimensional_grid():
    K = grid(26, 3)
    assert analyse(lower(K), Watch()).ordering == "metis"
    assert backward_error(K, factored(K)[0]) < 1e-13


@pytest.mark.parametrize("backend", BACKENDS)
@quick
@given(seeds, st.integers(1, 200), st.integers(0, 150), densities)
def test_solution_equals_the_dense_one(backend, seed, n, m, density):
    K = random_kkt(seed, n, m, density)
    factor, replaced = factored(K, backend)
    b = np.random.default_rng(seed).normal(size=n + m)
    assert replaced == 0
    np.testing.assert_allclose(solution(factor, b), np.linalg.solve(K.toarray(), b), atol=1e-9)


@pytest.mark.parametrize("backend", OURS)
@pytest.mark.parametrize("K", [grid(70, 2), grid(12, 3), grid(9000, 1), bordered(3000, 40)])
def test_solution_equals_qdldl_s(backend, K):
    b = np.sin(np.arange(K.shape[0]))
    reference = qdldl.Solver(sp.csc_matrix(K)).solve(b)
    np.testing.assert_allclose(solution(factored(K, backend)[0], b), reference, atol=1e-9)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "path", public.maros_meszaros("CVXQP3_M", "DUAL1", "KSIP", "PRIMAL4", "QSHIP04S", "CONT-050")
)
def test_public_problems(path, backend):
    qp = public.load(path)
    K = kkt(qp.P, qp.A)
    assert backward_error(K, factored(K, backend)[0]) < 1e-12


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_empty_matrix(backend):
    factor, replaced = factored(sp.csc_array((0, 0)), backend)
    assert replaced == 0 and solution(factor, np.zeros(0)).size == 0


@pytest.mark.parametrize("backend", BACKENDS)
def test_factors_share_an_analysis_and_forget_earlier_values(backend):
    K = random_kkt(1, 150, 100, 0.03)
    pattern, watch, b = lower(K), Watch(), np.ones(250)
    symbolic = analyse(pattern, watch)
    first, second = make_factor(symbolic, backend), make_factor(symbolic, backend)
    values, diagonal = np.array(pattern.value), K.diagonal()
    refactor(first, 0 * values, diagonal, 1e-9 * diagonal, watch)
    refactor(second, values, diagonal, 1e-9 * diagonal, watch)
    np.testing.assert_allclose(solution(first, b), b / diagonal)
    refactor(first, values, diagonal, 1e-9 * diagonal, watch)
    assert np.array_equal(solution(first, b), solution(second, b))
    assert watch.factorizations == 3


@pytest.mark.parametrize("backend", BACKENDS)
@quick
@given(seeds, st.integers(20, 200), st.integers(1, 8))
def test_spoilt_pivots_are_replaced_without_growth(backend, seed, size, rank):
    root = np.random.default_rng(seed).normal(size=(size, rank)) * 1e6
    K = root @ root.T + 1e-10 * np.eye(size)  # the shift is lost to rounding
    factor, replaced = factored(K, backend, floor=np.full(size, 1e-10))
    b = K @ np.ones(size)
    assert replaced > 0
    assert abs(K @ solution(factor, b) - b).max() < 1e-7 * abs(b).max()


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_indefinite_matrix_is_reported(backend):
    assert factored(np.array([[1.0, 2.0], [2.0, 1.0]]), backend)[1] == 1


def test_threads_repeat_their_result_and_leave_the_user_s_count():
    K, b = np.random.default_rng(0).random((2100, 2100)), np.ones(2100)
    symbolic, floor = analyse(lower(K), Watch()), np.ones(2100)
    factor, x = make_factor(symbolic, "auto"), []
    with threadpool_limits(2):
        before = threadpool_info()
        for count in (1, 2, 0):  # 0 means the user's count
            refactor(factor, symbolic.pattern.value, 2100 * floor, floor, Watch(threads=count))
            x.append(solution(factor, b))
        assert threadpool_info() == before
    assert np.array_equal(x[0], x[1]) and np.array_equal(x[0], x[2])


def test_a_work_limit_stops_a_factorisation_part_way():
    watch = Watch()
    watch.work_limit = 1e4
    factor, _ = factored(grid(14, 3), watch=watch)
    assert watch.halt == Halt.OUT_OF_WORK and watch.work < 0.5 * factor.factor_cost


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_signal_interrupts_and_leaves_the_factor_reusable():
    K = grid(14, 3)
    factor, _ = factored(K)
    arguments = lower(K).value, K.diagonal(), np.full(K.shape[0], 1e-9)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            watch = Watch()
            while True:
                refactor(factor, *arguments, watch)
    finally:
        signal.signal(signal.SIGALRM, previous)
    refactor(factor, *arguments, Watch())
    assert backward_error(K, factor) < 1e-13


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_factor_past_the_index_range_is_counted_and_refused(backend):
    symbolic = analyse(lower(expander(200_000)), Watch(time_limit=0.0))
    assert symbolic.nnz > 2**31
    with pytest.raises(MemoryError, match="32-bit"):
        make_factor(symbolic, backend)


def test_a_factor_larger_than_memory_is_refused(monkeypatch):
    monkeypatch.setattr(layout, "memory_limit", lambda: 1e8)
    with pytest.raises(MemoryError, match="only 0.1 GB of memory"):
        make_factor(analyse(lower(expander(20_000)), Watch(time_limit=0.0)), "auto")


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="strict lower triangle"):
        analyse(from_scipy(np.eye(3)), Watch())
    with pytest.raises(ValueError, match="unknown back end 'lu'"):
        factored(grid(3, 1), "lu")


def packed(vector):
    index = np.flatnonzero(vector).astype(np.intc)
    return index, vector[index]


def change_at_random(factor, K, full, n, present, rng):
    """Make one change to the factor and to the dense K; `full` has all the rows."""
    k, nothing = int(rng.integers(len(K))), packed(np.zeros(0))
    diagonal = full[k, k] * rng.uniform(1, 10)
    if rng.random() < 0.3 and k >= n:  # a row of A is a clique, since `full` includes A'A
        w, weight = np.r_[full[k, :n], np.zeros(len(K) - n)] * present, rng.uniform(0, 2)
        K += weight * np.outer(w, w)
        status = factor.call("rank_one", 0, *packed(w), 2 * weight)
        return status + factor.call("rank_one", 0, *packed(w), -weight)
    if rng.random() < 0.3:
        K[k, k] = diagonal + (abs(K[k, :n]).sum() if k < n else 0)
        return factor.call("set_diagonal", k, *nothing, K[k, k])
    row = np.zeros(len(K)) if present[k] else full[k] * present
    present[k] = not present[k]
    K[k], K[:, k] = row, row
    K[k, k] = diagonal
    return factor.call("add_row" if present[k] else "delete_row", k, *packed(row), diagonal)


@pytest.mark.parametrize("backend", OURS)
@settings(quick, max_examples=25)
@given(seeds, st.integers(1, 70), st.integers(1, 50), densities)
def test_a_long_sequence_of_changes_equals_a_fresh_factorisation(backend, seed, n, m, density):
    rng = np.random.default_rng(seed)
    A = sp.random_array((m, n), density=density, random_state=rng)
    P = A.T @ A
    full = kkt(P + sp.diags_array(P.sum(axis=0)), A).toarray()
    K, present = full.copy(), np.ones(n + m, bool)
    factor, _ = factored(full, backend, UpdatableFactor)
    for _ in range(300):
        assert change_at_random(factor, K, full, n, present, rng) == 0
    b = rng.normal(size=n + m)
    np.testing.assert_allclose(solution(factor, b), solution(factored(K)[0], b), atol=1e-9)


def test_a_change_that_spoils_a_pivot_asks_for_a_refactorisation():
    K = grid(6, 2)
    factor, _ = factored(K, build=UpdatableFactor)
    unit, floor = packed(np.eye(36)[7]), np.full(36, 1e-9)
    assert factor.call("rank_one", 0, *unit, -10.0) == 1
    refactor(factor, lower(K).value, K.diagonal(), floor, Watch())
    assert factor.call("rank_one", 0, *unit, 1e14) == 0
    assert factor.call("rank_one", 0, *unit, -1e14) == 1
    refactor(factor, lower(K).value, K.diagonal(), floor, Watch())
    assert factor.call("set_diagonal", 7, *unit, 1e14) == 0
    assert factor.call("set_diagonal", 7, *unit, K[7, 7]) == 0
    assert backward_error(K, factor) < 1e-14


@pytest.mark.parametrize("backend", OURS)
@quick
@given(seeds, st.integers(1, 90), st.integers(0, 60), densities)
def test_the_halves_compose_to_a_solve(backend, seed, n, m, density):
    K, rng = random_kkt(seed, n, m, density), np.random.default_rng(seed)
    factor, _ = factored(K, backend, UpdatableFactor)
    b = rng.normal(size=n + m) * (rng.random(n + m) < 0.1)
    index, value = factor.call("sparse_forward", 0, *packed(b), 0.0)
    x, sparse, nothing = b.copy(), np.zeros(n + m), packed(np.zeros(0))
    sparse[np.array(index, int)] = value
    factor.call("forward", 0, nothing[0], x, 0.0)
    np.testing.assert_allclose(sparse, x, atol=1e-10)
    x /= [factor.call("pivot", k, *nothing, 0.0) for k in range(n + m)]
    factor.call("backward", 0, nothing[0], x, 0.0)
    np.testing.assert_allclose(K @ x, b, atol=1e-9)


def test_a_chosen_order_is_kept_up_to_an_equivalent_one():
    K = bordered(50, 1)
    natural = np.arange(51, dtype=np.intc)
    assert analyse_in_order(lower(K), natural, "natural").nnz == 51 * 50 // 2
    assert analyse_in_order(lower(K), natural[::-1].copy(), "reversed").nnz == lower(K).nnz
    with pytest.raises(ValueError, match="each unknown once"):
        analyse_in_order(lower(K), 0 * natural, "none")


@pytest.mark.parametrize("backend", OURS)
@pytest.mark.parametrize("n", [26, 129, 300])
def test_a_nearly_full_matrix_takes_the_dense_path(backend, n):
    K = random_kkt(0, n, n // 8, 1.0)
    assert analyse(lower(K), Watch()).ordering == "dense"
    assert backward_error(K, factored(K, backend)[0]) < 1e-13
