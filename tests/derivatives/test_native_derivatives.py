"""`Solver.derivative` against differences of solves, and `Solver.backward` as its adjoint."""

import pickle

import numpy as np
import planted
import planted_cones
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from moves import DATA, adjoint_sides, assert_close, difference, random_change, solved

from cvxpy_qpal import InverseHessian, Solver
from cvxpy_qpal.solver import sensitivity_of

seeded = settings(max_examples=60, deadline=None, derandomize=True)
FIELDS = ["x", "y", "z", "y_cones"]


def assert_matches_differences(data, change, fields=FIELDS, **options):
    found, expected = solved(data, **options).derivative(**change), difference(data, change)
    for field in fields:
        if expected[field] is not None:
            assert_close(getattr(found, field), expected[field], 2e-6)


@pytest.mark.parametrize("names", ["P", "q", "A", "l u", "lb ub"])
@pytest.mark.parametrize("seed", range(4))
def test_each_datum_of_a_qp(names, seed):
    data = vars(planted.plant(seed)[0])
    assert_matches_differences(data, random_change(data, seed, names.split()))


@pytest.mark.parametrize("kind", planted_cones.KINDS)
@pytest.mark.parametrize("place", planted_cones.PLACES)
@pytest.mark.parametrize("names", ["P q", "G", "h"])
def test_each_cone_in_each_place(kind, place, names):
    for seed in range(3):
        data = vars(planted_cones.plant(seed, [kind], [place], count=2)[0])
        assert_matches_differences(data, random_change(data, seed, names.split()))


@pytest.mark.parametrize("algorithm", planted.ENGINES)
@pytest.mark.parametrize("options", [{}, {"polishing": False, "eps_abs": 1e-2, "eps_rel": 1e-2}])
def test_every_engine_and_a_loose_solve_give_the_exact_derivative(algorithm, options):
    data = vars(planted.plant(5, 30, 20)[0])
    assert_matches_differences(data, random_change(data, 0), algorithm=algorithm, **options)


@seeded
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([None, 0, 3]), st.booleans())
def test_the_passes_are_adjoint(seed, conic, rank, repeated):
    """A low rank leaves x free, and repeated rows leave y free."""
    plant = planted_cones.plant if conic else planted.plant
    data = vars(plant(seed, rank=rank, density=0.6)[0])
    if repeated:
        data |= {name: np.concatenate([data[name], 3 * data[name]]) for name in "Alu"}
    regular = rank is None and not repeated and not conic
    forward, backward, size = adjoint_sides(solved(data), data, seed)
    assert abs(forward - backward) <= (1e-12 if regular else 1e-7) * size


@seeded
@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1e9]))
def test_units_do_not_matter(seed, cost):
    qp, rng = planted.plant(seed)[0], np.random.default_rng(seed)
    columns, rows = 10 ** rng.uniform(-4, 4, 12), 10 ** rng.uniform(-4, 4, 8)
    dq, du = rng.standard_normal(12), rng.standard_normal(8)
    expected = solved(vars(qp)).derivative(q=dq, l=du, u=du).x
    other = solved(vars(qp.in_units(columns, rows, cost)))
    found = other.derivative(q=cost * columns * dq, l=rows * du, u=rows * du).x
    assert_close(columns * found, expected, 1e-8)


def test_gradients_of_matrices_lie_on_their_pattern_stored_zeros_included():
    data = vars(planted_cones.plant(1, density=0.4)[0])
    A = sp.csr_array(data["A"])
    A.data[0] = 0.0
    gradients = solved(data | {"A": A}).backward(np.ones(20))
    for name, matrix in {"P": data["P"], "A": A, "G": data["G"]}.items():
        own, given = sp.csr_array(getattr(gradients, name)), sp.csr_array(matrix)
        assert np.array_equal(own.indptr, given.indptr)
        assert np.array_equal(own.indices, given.indices)
    assert (gradients.P != gradients.P.T).nnz == 0


def test_an_equality_has_its_gradient_at_the_side_that_holds():
    for q, side in [(-5.0, "u"), (5.0, "l")]:
        gradients = solved(dict(P=np.eye(2), q=[q, q], A=[[1, 1]], l=1, u=1)).backward([1, 0])
        assert getattr(gradients, side) == pytest.approx(0.5)
        assert gradients.l + gradients.u == pytest.approx(0.5)


def test_derivatives_follow_each_solve_and_leave_the_next_as_it_was():
    data = vars(planted_cones.plant(2)[0])
    solver, twin, change = solved(data), solved(data), random_change(data, 0)
    for step in (0.05, 0.1):
        solver.backward(np.ones(20))
        moved = {"q": data["q"] + step * change["q"], "G": data["G"] + step * change["G"]}
        for each in (solver, twin):
            each.update(**moved)
        assert np.array_equal(solver.solve().x, twin.solve().x)
        assert_close(solver.derivative(**change).x, difference(data | moved, change)["x"], 1e-5)


def test_a_solver_without_a_solution_of_its_data_says_so():
    solver = Solver([[2.0]], [-6.0], ub=1.0)
    with pytest.raises(ValueError, match=r"call solve\(\) first"):
        solver.backward([1.0])
    solver.solve()
    with pytest.raises(ValueError, match=r"call solve\(\) first"):
        pickle.loads(pickle.dumps(solver)).backward([1.0])
    solver.update(lb=2.0)
    with pytest.raises(ValueError, match=r"call solve\(\) first"):
        solver.derivative(q=1.0)
    solver.solve()
    with pytest.raises(ValueError, match="the last was 'infeasible'"):
        solver.derivative(q=1.0)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"integers": [0]}, "integers"),
        ({"P": InverseHessian(np.ones(2), np.ones((2, 1)), np.eye(1))}, "InverseHessian"),
        ({"P": -np.eye(2), "nonconvex": True}, "stationary"),
    ],
)
def test_other_kinds_of_problem_are_refused(options, reason):
    solver = Solver(**{"P": np.eye(2), "q": [1, 1], "lb": -2, "ub": 2} | options)
    solver.solve()
    with pytest.raises(ValueError, match=reason):
        solver.backward([1, 1])


@pytest.mark.parametrize("name", DATA)
def test_a_malformed_change_is_named(name):
    solver = solved(vars(planted.plant(0)[0]))
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        solver.derivative(**{name: np.ones((3, 2))})
    with pytest.raises(ValueError, match="dx.*NaN"):
        solver.backward(np.full(12, np.nan))


@seeded
@given(st.integers(0, 10**6), st.booleans(), st.lists(st.sampled_from(DATA), max_size=5))
def test_a_sequence_of_updates_has_the_derivatives_of_new_solvers(seed, conic, updated):
    data = vars((planted_cones if conic else planted).plant(seed)[0])
    solver, asked = solved(data), random_change(data, seed)
    for step, name in enumerate(name for name in updated if name in asked):
        solver.derivative(**asked)
        names = {"l": "l u", "u": "l u", "lb": "lb ub", "ub": "lb ub"}.get(name, name).split()
        change = random_change(data, step, names)
        data = data | {name: data[name] + 0.002 * change[name] for name in names}
        solver.update(**{name: data[name] for name in names})
        if solver.solve().status.value != "optimal":
            return
        assert_close(solver.derivative(**asked).x, solved(data).derivative(**asked).x, 1e-5)


def test_a_qp_is_factored_again_only_for_a_new_face_or_matrix():
    solver, factored = Solver(np.eye(2), [-3.0, -1.0], A=[[1.0, 1.0]], u=1.0), []
    for change in ({}, {"u": 2.0}, {"u": 9.0}, {"q": [1.0, 1.0]}, {"P": 2 * np.eye(2)}):
        solver.update(**change)
        solver.solve()
        factored.append(sensitivity_of(solver).system.inner)
    assert [factored.index(inner) for inner in factored] == [0, 0, 2, 2, 4]
