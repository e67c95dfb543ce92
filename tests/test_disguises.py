"""Every engine gives the same status and answer under each disguise, cold and warm."""

from dataclasses import replace

import numpy as np
import pytest
from disguised import DISGUISES, fee, loose, origin
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import ENGINES, assert_infeasible, plant, plant_infeasible, plant_unbounded

from cvxpy_qpal import Solver, Status

pytestmark = [
    pytest.mark.parametrize("engine", ENGINES),
    pytest.mark.parametrize("disguise", DISGUISES),
]
seeded = settings(max_examples=25, derandomize=True, deadline=None)
seeds, sizes = st.integers(0, 10**6), st.sampled_from([1e3, 1e5, 1e7, 1e9])
densities = st.sampled_from([0.3, 1.0])


def accuracy(disguise, size):
    """Adding a large number to the data rounds them."""
    return 1e-5 + (1e-12 * size if disguise in (origin, fee) else 0)


def assert_solves(qp, x, value, tolerance):
    v = np.r_[qp.A @ x, x]
    assert np.all(v >= np.r_[qp.l, qp.lb] - tolerance)
    assert np.all(v <= np.r_[qp.u, qp.ub] + tolerance)
    assert qp.objective(x) == pytest.approx(value, abs=tolerance)


def boxed(qp):
    """Without a flat ray, far along which the objective could not be computed to check it."""
    return replace(qp, lb=np.maximum(qp.lb, -20), ub=np.minimum(qp.ub, 20))


@seeded
@given(seeds, sizes, densities)
def test_the_only_solution(engine, disguise, seed, size, density):
    qp, x = plant(seed, density=density)
    changed, back = disguise(qp, np.random.default_rng(seed), size)
    result = changed.solve(engine)
    assert result.status is Status.OPTIMAL
    np.testing.assert_allclose(back(result.x), x, atol=10 * accuracy(disguise, size))


@seeded
@given(seeds, sizes, densities, st.sampled_from([0, 3]))
def test_linear_and_semidefinite_objectives(engine, disguise, seed, size, density, rank):
    qp, x = plant(seed, rank=rank, density=density)
    qp = qp if disguise is loose and rank == 0 else boxed(qp)
    changed, back = disguise(qp, np.random.default_rng(seed), size)
    result = changed.solve(engine)
    assert result.status is Status.OPTIMAL
    assert_solves(qp, back(result.x), qp.objective(x), accuracy(disguise, size))


@seeded
@given(seeds, sizes)
def test_infeasible(engine, disguise, seed, size):
    changed, _ = disguise(plant_infeasible(seed, 1e-2), np.random.default_rng(seed), size)
    assert_infeasible(changed, changed.solve(engine))


@seeded
@given(seeds, sizes)
def test_unbounded(engine, disguise, seed, size):
    """Loose bounds would end the ray, so they go on the sides that it leaves."""
    qp = plant_unbounded(seed)
    changed, back = disguise(qp, np.random.default_rng(seed), size)
    if disguise is loose:
        d = qp.solve().certificate.x
        changed.lb[d < 0], changed.ub[d > 0] = -np.inf, np.inf
        changed.l[qp.A @ d < 0], changed.u[qp.A @ d > 0] = qp.l[qp.A @ d < 0], qp.u[qp.A @ d > 0]
    result = changed.solve(engine)
    assert result.status is Status.UNBOUNDED
    d = back(result.certificate.x) - back(0 * result.certificate.x)
    assert qp.q @ d < 0 and np.abs(qp.P @ d).max() <= 1e-5 * np.abs(d).max()


@settings(seeded, max_examples=8)
@given(seeds, sizes, st.sampled_from([None, 0, 3]))
def test_warm_solves_as_the_disguise_moves(engine, disguise, seed, size, rank):
    rng, base = np.random.default_rng(seed), boxed(plant(seed, rank=rank)[0])
    for step in range(8):
        qp = replace(base, q=base.q + 0.3 * rng.standard_normal(12))
        changed, back = disguise(qp, np.random.default_rng(seed + step // 3), size)
        if step == 0:
            solver = Solver(**vars(changed), algorithm=engine)
        solver.update(**vars(changed))
        result = solver.solve()
        assert result.status is Status.OPTIMAL
        assert_solves(qp, back(result.x), qp.solve().objective, accuracy(disguise, size))
