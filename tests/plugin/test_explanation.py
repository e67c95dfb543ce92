"""`explain` names a minimal conflict, or the variables of an unbounded direction."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import every_name
from scipy.optimize import linprog

from cvxpy_qpal.plugin import explain


def blamed(objective, constraints, solver="QPPAL"):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=solver)
    return {cause.name: list(cause.entries) for cause in explain(problem).causes}


@every_name
def test_portfolio_limits(name):
    w = cp.Variable(20, name="w")
    floors = np.where(np.isin(np.arange(20), [3, 4]), 0.2, 0.0)
    constraints = [
        (cp.sum(w) == 1).set_label("budget"),
        (w >= floors).set_label("floors"),
        (w <= 0.5).set_label("caps"),
        (w[3] + w[4] <= 0.3).set_label("energy"),
    ]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(w)), constraints)
    problem.solve(solver=name)
    duals = constraints[1].dual_value.copy()
    explanation = explain(problem)
    assert explanation.status == "infeasible"
    assert [cause.source for cause in explanation.causes] == [constraints[1], constraints[3]]
    assert str(explanation).splitlines()[1:] == ["  floors, entries 3, 4", "  energy"]
    floor_weights, energy_weight = (cause.weights for cause in explanation.causes)
    assert floor_weights == pytest.approx(2 * energy_weight, rel=1e-4)
    np.testing.assert_array_equal(constraints[1].dual_value, duals)


@pytest.mark.parametrize("gap", [1e-1, 1e-5])
def test_one_of_many_equal_conflicts_is_chosen(gap):
    X = cp.Variable((3, 4), name="X")
    constraints = [
        (cp.sum(X, axis=0) == 1).set_label("sums"),
        (X <= (1 - gap) / 3).set_label("caps"),
    ]
    found = blamed(cp.Minimize(cp.sum_squares(X)), constraints)
    [(column,)] = found["sums"]
    assert found["caps"] == [(row, column) for row in range(3)]


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])
def test_units_and_loose_limits_do_not_matter(unit):
    w = cp.Variable(12)
    constraints = {
        "budget": cp.sum(w) == unit,
        "long": w >= 0,
        "loose": w <= 1e15,
        "sector": cp.sum(w[:4]) <= 0.2 * unit,
        "mandate": w[1] + w[2] >= 0.3 * unit,
    }
    labelled = [constraint.set_label(label) for label, constraint in constraints.items()]
    found = blamed(cp.Minimize(cp.sum_squares(w)), labelled)
    assert found == {"long": [(0,), (3,)], "sector": [()], "mandate": [()]}


def test_a_crossed_pair_beats_a_longer_conflict():
    x = cp.Variable(5)
    long = [cp.sum(x) >= 100, x <= 1]
    found = blamed(cp.Minimize(0), [*long, (x[0] >= 1.001).set_label("floor")])
    assert sum(map(len, found.values())) == 2 and "floor" in found


def test_attributes_atoms_and_another_solver():
    w = cp.Variable(4, name="w", bounds=[np.array([0, 0.4, 0.4, 0]), 1])
    constraints = [cp.norm1(w[1:3]) <= 0.5, cp.sum(w) == 1]
    assert blamed(cp.Maximize(-cp.norm1(w)), constraints, "CLARABEL") == {
        "norm1(w[1:3]) <= 0.5": [()],
        "the lower bound of w": [(1,), (2,)],
    }


@pytest.mark.filterwarnings("ignore:.*not DPP")
@pytest.mark.parametrize("dpp", [True, False])
def test_parameters(dpp):
    x, low = cp.Variable(2, name="x", nonpos=True), cp.Parameter(2, value=np.array([0.0, 1.0]))
    floor = (x >= (low if dpp else cp.multiply(low, low))).set_label("floor")
    assert blamed(cp.Minimize(cp.sum_squares(x)), [floor]) == {
        "floor": [(1,)],
        "the upper bound of x": [(1,)],
    }


def test_complex_constraints():
    z = cp.Variable(2, complex=True)
    constraints = [(z == np.array([1, 2j])).set_label("pin"), (cp.imag(z) <= 1).set_label("cap")]
    assert blamed(cp.Minimize(cp.sum_squares(z)), constraints) == {"pin": [(1,)], "cap": [(1,)]}


def test_constant_constraints():
    never = (cp.Constant([0.0, 2.0]) <= 1).set_label("never")
    for cost in (0, cp.square(cp.Variable())):
        assert blamed(cp.Minimize(cost), [never]) == {"never": [(1,)]}


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 8), st.sampled_from([0, 3]))
def test_the_conflict_is_irreducible(seed, n, decades):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((6 * n, n)) * (rng.random((6 * n, n)) < 0.6)
    A[-1], b = -A[:-1].T @ rng.random(6 * n - 1), -rng.random(6 * n)
    units, x = 10 ** rng.uniform(-decades, decades, 6 * n), cp.Variable(n)
    rows = ((units[:, None] * A) @ x <= units * b).set_label("rows")
    chosen = [row for (row,) in blamed(cp.Minimize(cp.sum_squares(x)), [rows])["rows"]]

    def feasible(kept):
        return not kept or linprog(np.zeros(n), A[kept], b[kept], bounds=(None, None)).status == 0

    assert not feasible(chosen)
    assert all(feasible([row for row in chosen if row != dropped]) for dropped in chosen)


@every_name
def test_runaway_variables(name):
    w, cash = cp.Variable(5, name="w"), cp.Variable(name="cash", bounds=[None, -3])
    risk = cp.sum_squares(cp.multiply([1, 1, 0, 1, 1], w))
    problem = cp.Problem(cp.Maximize(0.1 * cp.sum(w) - risk), [cp.sum(w) + cash == 1])
    problem.solve(solver=name)
    explanation = explain(problem)
    assert explanation.status == "unbounded"
    assert str(explanation).splitlines()[1:] == ["  w, entry 2", "  cash"]
    (up,), (down,) = (cause.weights for cause in explanation.causes)
    assert up > 0 and down == pytest.approx(-up, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_one_of_many_directions_is_chosen(unit):
    x = cp.Variable(6, name="x")
    assert len(blamed(cp.Maximize(unit * cp.sum(x)), [x >= 0])["x"]) == 1


def test_direction_of_a_structured_variable():
    for attribute, entries in [("symmetric", [(0, 1), (1, 0)]), ("diag", [(1, 1)])]:
        X = cp.Variable((2, 2), name="X", **{attribute: True})
        assert blamed(cp.Minimize(X[entries[0]]), [X[0, 0] == 1]) == {"X": entries}


def test_long_lists_are_cut_short():
    x = cp.Variable(30, name="x")
    for count, ending in [(30, "all 30 entries"), (20, "6, 7 and 12 more")]:
        problem = cp.Problem(cp.Minimize(0), [cp.sum(x[:count]) >= 1, x <= 0])
        problem.solve(solver="QPPAL")
        assert str(explain(problem)).endswith(ending)


def test_nothing_to_explain():
    x, cap = cp.Variable(), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(x), [x >= 0, x <= cap])
    with pytest.raises(ValueError, match="has not been solved"):
        explain(problem)
    problem.solve(solver="QPPAL")
    with pytest.raises(ValueError, match="is optimal"):
        explain(problem)
    cap.value = -1.0
    problem.solve(solver="QPPAL")
    cap.value = 1.0
    with pytest.raises(ValueError, match="changed since"):
        explain(problem)


def test_a_constraint_listed_twice_is_blamed_once():
    x = cp.Variable(2)
    floor, cap = x >= 0, x[1] <= -1
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [floor, floor, cap, floor])
    problem.solve(solver="QPPAL")
    causes = [(cause.source.id, cause.entries) for cause in explain(problem).causes]
    assert causes == [(floor.id, ((1,),)), (cap.id, ((),))]


@pytest.mark.parametrize("kind", [cp.NonNeg, cp.Zero, lambda v: v >= 0, lambda v: v == 0])
def test_only_the_violated_entries_of_a_constant_are_blamed(kind):
    problem = cp.Problem(cp.Minimize(0), [kind(cp.Constant([0.0, -1.0, -1e-17]))])
    problem.solve(solver="QPPAL")
    assert explain(problem).causes[0].entries == ((1,),)
