"""A Solver with cones: updates, warm starts, pickles, threads and bad input."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_cones import KINDS, assert_infeasible, assert_optimal, plant, plant_infeasible

from cvxpy_qpal import Cone, InverseHessian, Solver, solve

seeded = settings(max_examples=20, derandomize=True, deadline=None)
DISC = dict(q=[3.0, 4.0], G=[[0, 0], [-1, 0], [0, -1]], h=[1, 0, 0], cones=[Cone.second_order(3)])


def nudged(rng, program, names, size):
    old = {name: getattr(program, name) for name in names}
    return {name: v * (1 + size * rng.standard_normal(v.shape)) for name, v in old.items()}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("names", ["q", "h", "G", "A", "AGhq"])
@seeded
@given(st.integers(0, 10**6))
def test_newtons_method_follows_a_small_change(kind, names, seed):
    program, _, _ = plant(seed, [kind], count=3, n=30)
    solver, change = Solver(**vars(program)), nudged(np.random.default_rng(0), program, names, 1e-3)
    solver.solve()
    solver.update(**change)
    assert_optimal(replace(program, **change), result := solver.solve())
    assert result.algorithm == "active set" and result.factorizations <= 4


@pytest.mark.parametrize("algorithm", ["auto", "ippmm"])
@seeded
@given(st.integers(0, 10**6))
def test_a_sequence_of_large_changes(algorithm, seed):
    rng, (program, _, _) = np.random.default_rng(seed), plant(seed, n=30, density=0.4)
    solver = Solver(**vars(program), algorithm=algorithm)
    for names in ["q", "hG", "q", "A", "h"]:
        change = nudged(rng, program, names, 0.3)
        solver.update(**change)
        program, result = replace(program, **change), solver.solve()
        (assert_optimal if result.certificate is None else assert_infeasible)(program, result)


def test_a_warm_interior_start_saves_iterations():
    counts = np.zeros(2)
    for seed in range(10):
        program, _, _ = plant(seed, n=30)
        solver = Solver(**vars(program), algorithm="ippmm", polishing=False)
        counts[0] += solver.solve().iterations
        solver.update(**nudged(np.random.default_rng(seed), program, "q", 1e-3))
        counts[1] += solver.solve().iterations
    assert counts[1] < 0.6 * counts[0]


def test_infeasible_and_back():
    program = plant_infeasible(0)
    solver, eased = Solver(**vars(program)), program.u + np.eye(program.u.size)[-1] * 100
    for _ in range(2):
        solver.update(u=eased)
        assert_optimal(replace(program, u=eased), solver.solve())
        solver.update(u=program.u)
        assert_infeasible(program, solver.solve())


def test_a_guess_with_the_cones_multipliers():
    program, _, _ = plant(2)
    first = program.solve()
    again = program.solve(x0=first.x, y0=first.y, y0_cones=first.y_cones)
    assert_optimal(program, again)
    assert (again.algorithm, again.factorizations) == ("active set", 1)


def test_a_variable_that_only_widens_a_cone_follows_its_bound(capsys):
    """|x| <= t <= limit: presolve puts t at the limit, for as long as that is right."""
    solver = Solver(q=[0, 3, 4], ub=[1, 9, 9], G=-np.eye(3), cones=DISC["cones"], verbose=True)
    for limit, cost, t in [(1, 0, 1), (2, 0, 2), (2, -1, 2), (2, 6, 0)]:
        solver.update(ub=[limit, 9, 9], q=[cost, 3, 4])
        np.testing.assert_allclose(solver.solve().x, t * np.array([1, -0.6, -0.8]), atol=1e-8)
        assert f"presolved: {2 if t else 3} variables" in capsys.readouterr().out


def test_a_new_pattern_of_g():
    solver = Solver(**DISC)
    solver.solve()
    solver.update(G=sp.csc_array([[0, 0], [0, -2], [-2, 0]]))
    np.testing.assert_allclose(solver.solve().x, [-0.3, -0.4])


def test_a_pickle_keeps_the_cones_and_the_last_solution():
    program, _, _ = plant(4)
    solver = Solver(**vars(program))
    first = solver.solve()
    assert_optimal(program, again := pickle.loads(pickle.dumps(solver)).solve())
    assert again.algorithm == "active set"
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(first)).y_cones, first.y_cones)
    assert pickle.loads(pickle.dumps(program.cones)) == program.cones


def test_threads_give_the_same_bits():
    programs = [plant(seed, count=30, n=60)[0] for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda program: program.solve().x, programs))
    np.testing.assert_array_equal(together, [program.solve().x for program in programs])


def test_a_qp_has_no_cone_fields():
    assert solve([[1.0]], [1.0]).y_cones is None
    assert solve([[1.0]], [1.0], G=np.zeros((0, 1)), h=[], cones=[]).x == pytest.approx(-1)
    with pytest.raises(ValueError, match="no cones"):
        Solver([[1.0]], [1.0]).update(h=[1.0])


@pytest.mark.parametrize(
    "change, kind, message",
    [
        ({"cones": [Cone.second_order(4)]}, ValueError, "add up to 4, but G has 3 rows"),
        ({"cones": None}, ValueError, "G is given, but there are no cones"),
        ({"cones": Cone.exponential()}, TypeError, "list of Cone"),
        ({"cones": [3]}, TypeError, r"cones\[0\] must be a Cone"),
        ({"G": None}, ValueError, "G is missing"),
        ({"G": np.ones((3, 3))}, ValueError, "G must have 2 columns"),
        ({"G": np.full((3, 2), np.nan)}, ValueError, "G has an entry that is NaN"),
        ({"h": [1, 0]}, ValueError, "h must have length 3"),
        ({"h": [1, np.nan, 0]}, ValueError, r"h\[1\] is NaN"),
        ({"h": [np.inf, 0, 0]}, ValueError, r"h\[0\] is infinite"),
        ({"y0_cones": [1, 2]}, ValueError, "y0_cones must have length 3"),
        ({"nonconvex": True}, ValueError, "nonconvex.*cones"),
        (
            {"P": InverseHessian(np.ones(2), np.ones((2, 1)), np.eye(1))},
            ValueError,
            "InverseHessian.*cones",
        ),
    ],
)
def test_bad_input_names_its_cause(change, kind, message):
    with pytest.raises(kind, match=message):
        solve(**DISC | change)


@pytest.mark.parametrize("exponent", [0, 1, -0.2, 1.5, np.nan])
def test_an_exponent_outside_its_range(exponent):
    with pytest.raises(ValueError, match=r"exponent must lie in \(0, 1\)"):
        Cone.power(exponent)


@pytest.mark.parametrize("size, kind", [(0, ValueError), (2**40, ValueError), (2.0, TypeError)])
def test_a_bad_size(size, kind):
    with pytest.raises(kind, match="size|too large"):
        Cone.second_order(size)


@pytest.mark.parametrize("bad", [{"h": [1, np.nan, 0]}, {"G": np.ones((4, 2))}, {"l": [1.0]}])
def test_a_refused_update_changes_nothing(bad):
    solver = Solver(**DISC)
    with pytest.raises(ValueError):
        solver.update(**{"q": [1, 0], "h": [2, 0, 0], "G": np.ones((3, 2))} | bad)
    np.testing.assert_allclose(solver.solve().x, [-0.6, -0.8])
