"""Mixed-integer models through CVXPY."""

import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines
from models import every_name

from cvxpy_qpal import explain, sweep


def selection(count=7, most=3):
    """A sparse fit, its parameter, and the best objective over all supports."""
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((12, count)), cp.Parameter(12, value=rng.standard_normal(12))
    beta, used = cp.Variable(count, name="beta"), cp.Variable(count, boolean=True, name="used")
    rules = [cp.abs(beta) <= 1e6 * used, cp.sum(used) <= most]

    def best(values):
        supports = itertools.combinations(range(count), most)
        return min(np.linalg.lstsq(X[:, support], values)[1][0] for support in supports)

    return cp.Problem(cp.Minimize(cp.sum_squares(X @ beta - y)), rules), y, best


@every_name
def test_re_solves_find_the_best_support(name):
    problem, y, best = selection()
    for y.value in np.random.default_rng(1).standard_normal((4, 12)):
        assert problem.solve(solver=name) == pytest.approx(best(y.value), rel=1e-4)
        assert np.count_nonzero(problem.var_dict["beta"].value) == 3
    assert problem.status == "optimal" and problem.constraints[1].dual_value is None
    again = pickle.loads(pickle.dumps(problem))
    assert again.solve(solver=name) == pytest.approx(problem.value)


def test_a_sweep():
    problem, y, best = selection()
    values = np.random.default_rng(1).standard_normal((4, 12))
    outcomes = sweep(problem, [{y: value} for value in values])
    assert [outcome.value for outcome in outcomes] == pytest.approx([*map(best, values)], rel=1e-4)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_limit_gives_the_guess_or_says_that_there_is_no_point():
    problem, y, best = selection()
    with pytest.raises(cp.SolverError, match="node limit after 0 nodes, before it had found"):
        problem.solve(solver="QPPAL", max_nodes=0)
    used = problem.var_dict["used"]
    used.value = guess = np.eye(7)[0]
    assert problem.solve(solver="QPPAL", max_nodes=0, use_guess=True) > best(y.value)
    assert problem.status == "user_limit" and np.array_equal(used.value, guess)


@pytest.mark.parametrize("origin", [0.0, 1.8e9])
@pytest.mark.parametrize("fee", [0.0, 1e9])
@pytest.mark.parametrize("atom", [cp.sum_squares, cp.norm])
def test_neither_an_origin_nor_a_fee_changes_the_answer(atom, fee, origin):
    rng, k = np.random.default_rng(0), cp.Variable(4, integer=True)
    F, target = rng.random((5, 4)), rng.integers(0, 64, 4) / 64
    cp.Problem(cp.Minimize(atom(F @ (k - (origin + target))) + fee)).solve(solver="QPPAL")
    grid = np.array(list(itertools.product(range(-3, 5), repeat=4)))
    assert np.array_equal(
        k.value - origin, grid[np.linalg.norm((grid - target) @ F.T, axis=1).argmin()]
    )


def test_holding_still_is_allowed_when_the_weights_add_up_but_for_rounding():
    start, w, traded = (
        np.array([0.2, 0.3, 0.5 + 1e-12]),
        cp.Variable(3),
        cp.Variable(3, boolean=True),
    )
    rules = [cp.sum(w) == 1, cp.abs(w - start) <= traded]
    cp.Problem(cp.Minimize(cp.sum_squares(w) + cp.sum(traded)), rules).solve(solver="QPPAL")
    assert not traded.value.any()


@pytest.mark.filterwarnings("ignore::FutureWarning")  # by CVXPY's FiniteSet
def test_some_entries_whole_a_finite_set_and_a_geometric_program():
    X, y = cp.Variable((2, 2), integer=[(0, 1), (1, 0)]), cp.Variable(pos=True)
    cp.Problem(cp.Minimize(cp.sum_squares(X - 1.4))).solve(solver="QPPAL")
    assert np.allclose(X.value, [[1.4, 1], [1, 1.4]])
    problem = cp.Problem(cp.Minimize(y + 9 / y), [cp.FiniteSet(y, [1.0, 2.0, 4.0])])
    assert problem.solve(solver="QPPAL", gp=True) == pytest.approx(6.25)


def test_an_integer_under_a_logarithm_is_positive():
    weights, seats = np.array([1e-3, 0.3, 1.0]), cp.Variable(3, integer=True)
    problem = cp.Problem(cp.Maximize(weights @ cp.log(seats)), [cp.sum(seats) == 9, seats >= 0])
    problem.solve(solver="QPPAL")
    assert problem.status == "optimal" and seats.value.tolist() == [1, 2, 6]


def test_improving_for_ever_without_a_ray_is_not_optimal():
    x, y = cp.Variable(integer=True), cp.Variable(integer=True)
    for objective, rule in ((x, cp.square(x) <= y), (cp.log(x), x >= 1)):
        with pytest.raises(cp.SolverError, match="for ever without a ray"):
            cp.Problem(cp.Maximize(objective), [rule]).solve(solver="QPPAL")


def test_edited_problem_data_keep_their_integers():
    k, z = cp.Variable(integer=True), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Minimize(cp.square(k - 2.6) - z))
    data, chain, inverse = problem.get_problem_data("QPPAL")
    problem.unpack_results(chain.solve_via_data(problem, dict(data)), chain, inverse)
    assert (k.value, z.value) == (3, 1)


def test_we_are_listed_as_a_mixed_integer_solver_but_are_no_default(monkeypatch):
    assert "QPPAL" in defines.MI_SOLVERS and "QPPAL" in defines.INSTALLED_MI_SOLVERS
    monkeypatch.setattr(defines, "INSTALLED_SOLVERS", ["QPPAL"])
    monkeypatch.delitem(defines.SOLVER_MAP_CONIC, "SCIP")
    monkeypatch.setattr(defines, "COMMERCIAL_SOLVERS", [])
    with pytest.raises(cp.SolverError, match="need a mixed-integer solver"), pytest.warns():
        selection()[0].solve()


def explained(objective, rules):
    problem = cp.Problem(cp.Minimize(objective), rules)
    problem.solve(solver="QPPAL")
    return explain(problem)


def test_explain_says_when_only_integrality_is_to_blame():
    w, held = cp.Variable(3, name="w"), cp.Variable(3, boolean=True, name="held")
    other = cp.Variable(integer=True, name="other")
    rules = [cp.sum(w) == 1, w >= 0.6 * held, w <= 0.7 * held, other >= 0.5, cp.norm(w) <= 5]
    explanation = explained(cp.sum_squares(w) + other, rules)
    assert explanation.integrality and str(explanation).startswith("Only integrality")
    sources = [cause.source for cause in explanation.causes]
    assert [source.id for source in sources] == [source.id for source in (*rules[:3], held)]
    assert str(explanation).endswith("whole numbers for held, all 3 entries")


def test_explain_blames_a_boolean_s_bounds_or_a_ray_where_the_relaxation_fails():
    z, k = cp.Variable(2, boolean=True, name="z"), cp.Variable(integer=True, name="k")
    explanation = explained(0, [cp.sum(z) >= 3])
    assert not explanation.integrality and "the upper bound of z, all 2" in str(explanation)
    assert [cause.name for cause in explained(-k - cp.sum(z), [k >= z]).causes] == ["k"]


def test_explain_offers_no_ray_where_no_whole_point_is_feasible():
    """As some solvers leave it open which of the two holds."""
    k, free = cp.Variable(integer=True), cp.Variable()
    problem = cp.Problem(cp.Minimize(free), [k >= 0.25, k <= 0.75])
    problem._status = cp.settings.INFEASIBLE_OR_UNBOUNDED
    assert explain(problem).integrality
