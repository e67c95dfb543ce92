"""The native interface: accepted inputs, refused inputs, and the life of a Solver."""

import dataclasses
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from planted import INF, assert_optimal, plant

from cvxpy_qpal import Solver, Status, solve
from cvxpy_qpal.driver.stored import FORMAT

QP, X = plant(0)
DATA = vars(QP)


def spoilt(name, value):
    array = DATA[name].copy()
    array.flat[0] = value
    return {name: array}


@pytest.mark.parametrize("form", ["csc", "csr", "coo", "lil", "dok", "dia", "bsr"])
def test_sparse_formats(form):
    matrices = {name: sp.coo_array(DATA[name]).asformat(form) for name in "PA"}
    np.testing.assert_allclose(solve(**DATA | matrices).x, X, atol=1e-8)


@pytest.mark.parametrize("dtype", [np.float32, np.int8, np.uint64, bool])
def test_real_types_and_plain_lists(dtype):
    result = solve(np.eye(2, dtype=dtype), [-3, -1], sp.csr_matrix(np.ones((1, 2), dtype)), None, 2)
    np.testing.assert_allclose(result.x, [2, 0], atol=1e-9)
    np.testing.assert_allclose(result.y, [1])


def test_unsorted_and_repeated_entries_add_up_and_stay_untouched():
    A = sp.csr_array(([0.5, 1.0, 0.5], [1, 0, 1], [0, 3]), shape=(1, 2))
    q = np.array([-3.0, -1.0])
    for array in (A.data, A.indices, A.indptr, q):
        array.flags.writeable = False
    np.testing.assert_allclose(solve(np.eye(2), q, A, None, [2]).x, [2, 0], atol=1e-9)
    assert A.indices.tolist() == [1, 0, 1]


def test_asymmetry_from_rounding_is_averaged():
    P = QP.P * (1 + 1e-12 * np.triu(np.ones((12, 12)), 1))
    np.testing.assert_allclose(solve(**DATA | {"P": P}).x, X, atol=1e-8)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"P": np.triu(QP.P)}, "not symmetric"),
        ({"P": QP.P[:5, :5]}, r"P must have shape \(12, 12\)"),
        ({"P": QP.P - np.eye(12)}, "not positive semidefinite.*nonconvex=True"),
        ({"P": 2 * np.ones((12, 12)) - np.eye(12)}, "not positive semidefinite"),
        ({"A": QP.A[:, :5]}, "A must have 12 columns"),
        ({"A": np.ones(12)}, "A must have two dimensions"),
        ({"A": sp.coo_array((2**31, 12))}, "too large for 32-bit"),
        ({"A": QP.A * 1j}, "A must be an array of real numbers"),
        ({"l": QP.l[:3]}, "l must have length 8"),
        ({"q": ["a"] * 12}, "q must be an array of real numbers"),
        (spoilt("q", np.nan), r"q\[0\] is NaN"),
        (spoilt("q", INF), r"q\[0\] is infinite"),
        (spoilt("ub", np.nan), r"ub\[0\] is NaN"),
        (spoilt("A", INF), "A has an entry that is NaN or infinite"),
        (spoilt("P", np.nan), "P has an entry that is NaN or infinite"),
        ({"x0": np.ones(3)}, "x0 must have length 12"),
        ({"algorithm": "simplex"}, "algorithm must be one of"),
        ({"eps_ab": 1e-3}, "unknown setting 'eps_ab'; the nearest is 'eps_abs'"),
        ({"tol": 1e-3}, "unknown setting 'tol'; the settings are .*eps_abs, eps_rel"),
        ({"A": None}, "rows of A, which is missing"),
        ({"q": np.ma.masked_greater(QP.q, 0)}, "q has masked entries"),
        ({"eps_abs": -1}, "eps_abs must be a number in"),
        ({"eps_abs": 0, "eps_rel": 0}, "cannot both be 0"),
        ({"max_iter": 1.5}, "max_iter must be an integer"),
        ({"time_limit": np.nan}, "time_limit must be a number"),
        ({"linear_solver": "lu"}, "linear_solver must be one of"),
        ({"linear_solver": "krylov", "algorithm": "alm"}, "needs the IP-PMM engine"),
        ({"nonconvex": True, "algorithm": "cqp"}, "needs algorithm 'auto' or 'alm'"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(**DATA | change)


def test_corrupt_indices_are_refused():
    A = sp.csc_array(QP.A)
    A.indices[3] = 10**6
    with pytest.raises(ValueError, match="index outside its shape"):
        solve(**DATA | {"A": A})


def test_osqp_options_get_one_warning():
    with pytest.warns(UserWarning, match="alpha, rho") as caught:
        assert_optimal(QP, QP.solve(rho=0.1, alpha=1.6, polish=True))
    assert len(caught) == 1


def test_crossed_bounds_are_infeasible():
    result = solve(np.eye(2), [0, 0], np.ones((2, 2)), [0, 2], [1, 1], [INF, 0], None)
    assert result.status is Status.INFEASIBLE and result.objective == INF
    assert result.certificate.crossed_rows.tolist() == [1]
    assert result.certificate.crossed_variables.tolist() == [0]


def test_a_refused_update_changes_nothing():
    solver = Solver(**DATA)
    with pytest.raises(ValueError, match="NaN"):
        solver.update(q=-QP.q, P=2 * QP.P, **spoilt("A", np.nan))
    assert_optimal(QP, solver.solve())


def test_an_update_to_an_indefinite_hessian_is_noticed():
    solver = Solver(**DATA)
    solver.solve()
    solver.update(P=QP.P - np.eye(12))
    with pytest.raises(ValueError, match="not positive semidefinite"):
        solver.solve()
    solver.update(P=QP.P)
    assert_optimal(QP, solver.solve())


def test_a_small_change_needs_no_factorisation():
    solver = Solver(**DATA)
    solver.solve()
    for step in (1e-3, 2e-3):
        solver.update(q=QP.q + step)
        result = solver.solve()
    assert_optimal(dataclasses.replace(QP, q=QP.q + step), result)
    assert result.factorizations == 0


def test_a_good_guess_saves_iterations():
    cold = QP.solve()
    assert QP.solve(x0=cold.x, y0=cold.y).iterations <= 1 < cold.iterations


def test_results_are_frozen_and_their_arrays_their_own():
    solver = Solver(**DATA)
    result = solver.solve()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.objective = 0
    solver.update(q=-QP.q)
    solver.solve()
    assert_optimal(QP, pickle.loads(pickle.dumps(result)))


def test_a_solver_pickles_with_its_settings_and_solution():
    solver = Solver(**DATA, history=True)
    solver.solve()
    result = pickle.loads(pickle.dumps(solver)).solve()
    assert_optimal(QP, result)
    assert result.history is not None and result.iterations <= 1


def test_threads_give_the_bits_of_a_serial_run():
    problems = [plant(seed, 60, 50)[0] for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        parallel = list(pool.map(lambda qp: qp.solve().x, problems))
    assert all(np.array_equal(x, qp.solve().x) for x, qp in zip(parallel, problems, strict=True))


def test_ten_thousand_solves_leak_no_memory():
    qp, _ = plant(1, 6, 4)
    data = vars(qp) | {"P": sp.csc_array(qp.P), "A": sp.csc_array(qp.A)}
    kept = Solver(**data)

    def held_after(rounds):
        for k in range(rounds):
            solve(**data)
            kept.update(q=qp.q * (1 + k % 7))
            kept.solve()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = held_after(2100), held_after(5000)  # CPython first fills its free lists
    finally:
        tracemalloc.stop()
    assert after - before < 300_000  # a few of the allocator's blocks


def test_a_pickle_of_a_later_format_is_refused():
    state = Solver(**DATA).__getstate__()
    with pytest.raises(ValueError, match="later cvxpy-qpal"):
        Solver.__new__(Solver).__setstate__(state | {"format": FORMAT + 1})


@pytest.mark.parametrize("algorithm", ["ippmm", "cqp", "alm", "dqp"])
def test_the_history_has_the_users_objective_and_changes_no_bit(algorithm):
    data = DATA | {"P": 1e4 * QP.P, "q": 1e4 * QP.q, "algorithm": algorithm, "polishing": False}
    quiet, recorded = solve(**data), solve(**data, history=True)
    assert recorded.history[-1].objective == pytest.approx(recorded.objective, rel=1e-6)
    assert np.array_equal(quiet.x, recorded.x) and np.array_equal(quiet.y, recorded.y)


def test_an_ordering_that_ran_out_of_time_is_made_again():
    """The rows are the edges of a grid, whose factor fills up in its given order."""
    line = sp.eye_array(39, 40) - sp.eye_array(39, 40, k=1)
    A = sp.vstack([sp.kron(line, sp.eye_array(40)), sp.kron(sp.eye_array(40), line)])
    data = sp.eye_array(1600), np.cos(np.arange(1600)), A, -0.1, 0.1
    solver = Solver(*data, algorithm="ippmm", time_limit=1e-9)
    assert solver.solve().status is Status.TIME_LIMIT
    assert solver._pipeline is None
