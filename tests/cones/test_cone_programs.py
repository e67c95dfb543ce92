"""Planted cone programs through the native interface: cold, disguised, and stage by stage."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from disguised import DISGUISES, fee, loose, origin
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_cones import (
    KINDS,
    PLACES,
    assert_infeasible,
    assert_optimal,
    assert_unbounded,
    in_disguise,
    plant,
    plant_infeasible,
    plant_unbounded,
    worst_outside,
)

from cvxpy_qpal import Cone, Status, solve
from cvxpy_qpal.cones.system import ConeKkt
from cvxpy_qpal.driver.conic import workspace as conic
from cvxpy_qpal.linalg.watch import Watch

every_kind = pytest.mark.parametrize("kinds", [[kind] for kind in KINDS] + [KINDS], ids="+".join)
every_disguise = pytest.mark.parametrize("disguise", DISGUISES)
seeded = settings(max_examples=25, derandomize=True, deadline=None)
seeds, sizes = st.integers(0, 10**6), st.sampled_from([1e3, 1e5, 1e7, 1e9])
densities = st.sampled_from([0.3, 1.0])


@every_kind
@pytest.mark.parametrize("place", PLACES)
@seeded
@given(seeds)
def test_polishing_finds_the_planted_solution_to_rounding(kinds, place, seed):
    program, x, y_cones = plant(seed, kinds, [place], count=2, n=24)
    result = program.solve()
    assert_optimal(program, result, 1e-12)
    np.testing.assert_allclose(np.r_[result.x, result.y_cones], np.r_[x, y_cones], atol=1e-10)


@every_kind
@pytest.mark.parametrize("rank", [0, 3, None])
@seeded
@given(seeds, densities)
def test_the_engine_alone(kinds, rank, seed, density):
    program, x, _ = plant(seed, kinds, count=12, rank=rank, density=density)
    result = program.solve("ippmm", polishing=False, presolve=False)
    assert_optimal(program, result)
    assert result.objective == pytest.approx(program.objective(x), abs=1e-5)
    assert result.algorithm == "ippmm" and result.iterations < 40


@pytest.fixture
def embedded(monkeypatch):
    monkeypatch.setattr(conic.ConeConductor, "conduct", lambda self, work, start: self.rescue(work))


@every_kind
@pytest.mark.parametrize("seed", range(5))
def test_the_embedding_alone(kinds, seed, embedded):
    program, _, _ = plant(seed, kinds, count=12, rank=3)
    results = [program.solve(polishing=False)]
    assert_optimal(program, results[-1])
    results.append((program := plant_infeasible(seed, kinds)).solve())
    assert_infeasible(program, results[-1])
    results.append((program := plant_unbounded(seed, kinds)).solve())
    assert_unbounded(program, results[-1])
    assert all(set(result.algorithm.split("+")) == {"embedding"} for result in results)


@every_kind
@pytest.mark.parametrize(
    "planted, check", [(plant_infeasible, assert_infeasible), (plant_unbounded, assert_unbounded)]
)
def test_the_engine_finds_most_conflicts_and_the_embedding_the_other_rays(kinds, planted, check):
    stages = []
    for program in (planted(seed, kinds) for seed in range(20)):
        check(program, result := program.solve())
        stages.append(set(result.algorithm.split("+")))
    assert set.union(*stages) <= {"ippmm", "embedding"}
    assert stages.count({"ippmm"}) >= 10 or planted is plant_unbounded


@every_disguise
@seeded
@given(seeds, sizes, densities, st.sampled_from([0, None]))
def test_a_disguise_keeps_the_solution(disguise, seed, size, density, rank):
    program, x, _ = plant(seed, count=4 if rank is None else 10, rank=rank, density=density)
    program = replace(program, lb=np.maximum(program.lb, -20), ub=np.minimum(program.ub, 20))
    changed, back = in_disguise(program, disguise, np.random.default_rng(seed), size)
    result, accuracy = changed.solve(), 1e-5 + (3e-12 * size if disguise in (origin, fee) else 0)
    assert result.status is Status.OPTIMAL
    assert worst_outside(program, program.h - program.G @ back(result.x)) <= accuracy
    assert program.objective(back(result.x)) == pytest.approx(program.objective(x), abs=accuracy)


@every_disguise
@seeded
@given(seeds, sizes)
def test_a_disguise_keeps_the_certificates(disguise, seed, size):
    rng = np.random.default_rng(seed)
    changed, _ = in_disguise(plant_infeasible(seed, margin=1e-2), disguise, rng, size)
    assert_infeasible(changed, changed.solve())
    if disguise is not loose:
        changed, _ = in_disguise(plant_unbounded(seed), disguise, rng, size)
        assert_unbounded(changed, changed.solve())


def test_a_ray_that_a_far_origin_hides_is_found_in_phase_two():
    stages = set()
    for seed in (0, 14, 56, 116):
        rng = np.random.default_rng(seed)
        changed, _ = in_disguise(plant_unbounded(seed, ["exponential"]), origin, rng, 1e9)
        assert_unbounded(changed, result := changed.solve())
        stages.update(result.algorithm.split("+"))
    assert "phase two" in stages


@pytest.mark.parametrize("limit", [1e-16, 1e-8, 1.0, 1e12])
def test_a_limit_on_a_square_holds_in_any_units(limit):
    """|(1 - t, 2x)| <= 1 + t with t <= limit, as CVXPY writes |x|^2 <= limit."""
    data = dict(G=[[0, 0, -1], [0, 0, 1], [-2, 0, 0], [0, -2, 0]], h=[1, 1, 0, 0])
    data |= dict(cones=[Cone.second_order(4)], ub=[np.inf, np.inf, limit])
    radius = np.sqrt(limit)
    np.testing.assert_allclose(solve(q=[3, 4, 0], **data).x[:2] / radius, [-0.6, -0.8], rtol=1e-7)
    if limit >= 1e-8:  # below, no certificate has the digits
        beyond = solve(q=[3, 4, 0], lb=[1.05 * radius, -np.inf, -np.inf], **data)
        assert beyond.status is Status.INFEASIBLE


def test_a_stall_is_mended_by_balancing_the_cones():
    """Minimise the sum of c / x over a budget of 1e-5, with |(t - x, 2)| <= t + x."""
    c, n = np.arange(1.0, 21), 20
    G = np.kron([[-1, -1], [1, -1], [0, 0]], np.eye(n)).reshape(3, n, -1).swapaxes(0, 1)
    cones = dict(G=G.reshape(3 * n, -1), h=np.tile([0, 0, 2], n), cones=[Cone.second_order(3)] * n)
    result = solve(None, np.r_[0 * c, c], [np.r_[np.ones(n), 0 * c]], 1e-5, 1e-5, **cones)
    assert result.status is Status.OPTIMAL and "balancing" in result.algorithm
    np.testing.assert_allclose(result.x[:n], 1e-5 * np.sqrt(c) / np.sqrt(c).sum(), rtol=1e-4)


@pytest.mark.parametrize(
    "cone, h, status",
    [
        (Cone.second_order(1), [0.0], Status.OPTIMAL),
        (Cone.second_order(3), [5, 3, 4], Status.OPTIMAL),
        (Cone.second_order(3), [4.9, 3, 4], Status.INFEASIBLE),
        (Cone.exponential(), [-1, 0, 0], Status.OPTIMAL),
        (Cone.exponential(), [1, 1, 2.7], Status.INFEASIBLE),
        (Cone.power(0.5), [4, 1, -2], Status.OPTIMAL),
        (Cone.power(0.5), [4, 1, -2.1], Status.INFEASIBLE),
    ],
)
def test_a_cone_that_holds_only_constants(cone, h, status):
    assert solve(q=[1.0], lb=0, G=np.zeros((cone.size, 1)), h=h, cones=[cone]).status is status


@pytest.mark.parametrize("size", [3, 20_000])
def test_the_factor_stays_in_proportion_to_the_rows(size, monkeypatch):
    """The projection of a point onto one long cone, or onto many short ones."""
    systems, rows = [], 60_000 if size == 3 else size
    monkeypatch.setattr(conic, "ConeKkt", lambda *a: systems.append(ConeKkt(*a)) or systems[-1])
    point = np.random.default_rng(0).standard_normal((rows // size, size))
    identity, cones = sp.eye_array(rows), [Cone.second_order(size)] * len(point)
    result = solve(identity, -point.ravel(), G=-identity, cones=cones)
    length = np.linalg.norm(point[:, 1:], axis=1)
    heads = np.maximum(np.maximum((point[:, 0] + length) / 2, point[:, 0]), 0)
    np.testing.assert_allclose(result.x[::size], heads, atol=1e-6)
    assert len(systems) == 1 and systems[0].matrix.analysis(Watch()).nnz <= 6 * rows


@pytest.mark.parametrize("backend", ["simplicial", "supernodal", "qdldl"])
def test_every_direct_back_end(backend):
    program, _, _ = plant(3, count=8)
    assert_optimal(program, program.solve(linear_solver=backend))


def test_limits_end_the_solve_with_a_point():
    program, _, _ = plant(0, count=8)
    result = program.solve(max_iter=2, history=True)
    assert (result.status, len(result.history)) == (Status.ITERATION_LIMIT, 3)
    assert np.isfinite(result.y_cones).all()
    assert program.solve(time_limit=1e-9).status is Status.TIME_LIMIT
