"""The search against every assignment of the integers."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_integers import KINDS, enumerated, in_other_units

import cvxpy_qpal
from cvxpy_qpal import Status
from cvxpy_qpal.integer import assembly, supervisor

LIMITS = Status.NODE_LIMIT, Status.ITERATION_LIMIT, Status.MEMORY_LIMIT


@cache
def case(seed):
    """Each kind of problem in turn, with an M of 2 or of 1e6."""
    data = KINDS[seed % 4](np.random.default_rng(seed), [2.0, 1e6][seed // 4 % 2])
    return data, enumerated(data)


def assert_feasible(data, result):
    x, whole = result.x, data["integers"]
    assert np.array_equal(x[whole], np.rint(x[whole]))
    assert np.all(data["lb"] - 1e-7 <= x) and np.all(x <= data["ub"] + 1e-7)
    assert np.all(data["l"] - 1e-7 <= data["A"] @ x) and np.all(data["A"] @ x <= data["u"] + 1e-7)
    assert result.objective == pytest.approx(x @ (0.5 * data["P"] @ x + data["q"]), abs=1e-9)


def assert_solved(data, best, cost=1.0):
    result = cvxpy_qpal.solve(**data, mip_gap=1e-6)
    if best == np.inf:
        assert result.status is Status.INFEASIBLE and result.bound == np.inf
        return result
    assert result.status is Status.OPTIMAL
    assert result.objective / cost == pytest.approx(best, rel=2e-6, abs=1e-7)
    assert best - 2e-6 * abs(best) - 1e-7 <= result.bound / cost <= best + 1e-7 * (1 + abs(best))
    return result


@pytest.fixture
def eager(monkeypatch):
    """Cuts and the perspective come after the first node, so that small problems meet them."""
    for name in ("cut_work", "coupled_work"):
        work = getattr(supervisor, name)
        monkeypatch.setattr(
            supervisor, name, lambda *a, f=work: 200.0 if f(*a) < np.inf else np.inf
        )


@pytest.mark.parametrize("first", range(0, 400, 20))
def test_answers_equal_enumeration_in_any_units(first):
    for seed in range(first, first + 20):
        data, best = case(seed)
        if (result := assert_solved(data, best)).status is Status.OPTIMAL:
            assert_feasible(data, result)
        other, cost = in_other_units(data, np.random.default_rng(seed))
        assert_solved(other, best, cost)


def test_a_bound_from_an_iterate_that_has_flown_off_is_not_believed():
    """A singular P lets x reach 1e11 here, where x'Px is all rounding."""
    assert_solved(*case(5029))


def test_some_cases_are_infeasible_only_through_their_integers():
    proofs = [
        cvxpy_qpal.solve(**d).certificate for d, best in map(case, range(80)) if best == np.inf
    ]
    assert None in proofs and any(proof is not None for proof in proofs)


@pytest.mark.parametrize("first", range(0, 200, 20))
def test_cuts_and_perspectives_keep_the_answer(first, eager):
    for seed in range(first, first + 20):
        assert_solved(*case(seed))


def test_the_engines_alone_give_the_same_answers(monkeypatch):
    monkeypatch.setattr(assembly, "MOST_MEMBERS", -2)
    for seed in range(80):
        assert_solved(*case(seed))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 79), st.sampled_from(["max_nodes", "max_iter", "mip_gap"]), st.integers(0, 4))
def test_every_bound_is_below_the_optimum_and_every_point_feasible(seed, name, count):
    data, best = case(seed)
    limit = {"max_nodes": count, "max_iter": 8 * count, "mip_gap": 0.1 * count}[name]
    result = cvxpy_qpal.solve(**data, **{name: limit})
    assert result.status in (Status.OPTIMAL, Status.INFEASIBLE, *LIMITS)
    assert result.bound <= best + 1e-7 * (1 + abs(best))
    if result.objective < np.inf:
        assert_feasible(data, result)
    if result.status is Status.OPTIMAL and name == "mip_gap":
        assert result.objective - result.bound <= limit * abs(result.objective) + 1e-9
