"""Each kind of cone against its definition: derivatives by finite differences, and identities."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_cones import KINDS, facing_pair, inner_pair, outside, random_cone

from cvxpy_qpal import Cone
from cvxpy_qpal.cone import tabulate
from cvxpy_qpal.cones.product import ConeKind, new_cones
from cvxpy_qpal.cones.system import ConeKkt
from cvxpy_qpal.linalg.csc import from_scipy
from cvxpy_qpal.linalg.watch import Watch

every_kind = pytest.mark.parametrize("kind", KINDS)
seeded = settings(max_examples=40, derandomize=True, deadline=None)
seeds = st.integers(0, 10**6)


def one_cone(kind, seed):
    rng = np.random.default_rng(seed)
    cone = random_cone(rng, kind)
    return rng, cone, new_cones(*tabulate([cone]))


def barrier(cone, s):
    if cone.kind == "second_order":
        return -np.log(s[0] ** 2 - np.sum(s[1:] ** 2)) / 2
    x, y, z = s
    if cone.kind == "exponential":
        return -np.log(y * np.log(z / y) - x) - np.log(y) - np.log(z)
    a = cone.exponent
    return -np.log(x ** (2 * a) * y ** (2 - 2 * a) - z**2) - (1 - a) * np.log(x) - a * np.log(y)


def gradient(cone, s):
    """By a complex step, which is a finite difference without cancellation."""
    return np.array([barrier(cone, s + 1e-30j * e).imag * 1e30 for e in np.eye(s.size)])


def jacobian(function, at, step=1e-6):
    changes = [function(at + step * e) - function(at - step * e) for e in np.eye(at.size)]
    return np.array(changes).T / (2 * step)


def central_pair(rng, cone):
    s = inner_pair(rng, cone)[0] + 0.5 * np.asarray(new_cones(*tabulate([cone])).unit)
    return s, -gradient(cone, s)


def block(cones):
    """H, from its stored form."""
    blocks, size = cones.blocks, cones.rows
    if size == 3:
        columns = np.array(blocks.entries[:9]).reshape(3, 3)
        return columns.T @ columns
    axis, (high, low, across) = np.array(blocks.axis)[1:], np.array(blocks.roots) ** 2
    up, down = np.r_[1, axis] / np.sqrt(2), np.r_[1, -axis] / np.sqrt(2)
    along = (high - across) * np.outer(up, up) + (low - across) * np.outer(down, down)
    return across * np.eye(size) + along


def projected(cones, u):
    s, z = u.copy(), np.zeros_like(u)
    cones.project(s, z)
    return s, z


@every_kind
def test_the_unit_point_is_central(kind):
    _, cone, cones = one_cone(kind, 1)
    unit = np.array(cones.unit)
    np.testing.assert_allclose(-gradient(cone, unit), unit, atol=1e-8)
    assert unit @ unit == pytest.approx(cones.degree)


@every_kind
@seeded
@given(seeds)
def test_the_scaling_meets_both_secant_equations(kind, seed):
    rng, cone, cones = one_cone(kind, seed)
    s, z = central_pair(rng, cone)[0], central_pair(rng, cone)[1]
    least = cones.scale(s, z)
    H, shadow = block(cones), np.array(cones.blocks.shadow)
    assert np.linalg.eigvalsh(H).min() > 0
    np.testing.assert_allclose(-gradient(cone, shadow), z, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(H @ z, s, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(H @ -gradient(cone, s), shadow, rtol=1e-5, atol=1e-6)
    assert least == pytest.approx(cones.degree / (shadow @ -gradient(cone, s)))


@every_kind
@seeded
@given(seeds, st.sampled_from([0.0, 3e-3]))
def test_near_the_central_path_the_scaling_is_the_inverse_hessian(kind, seed, off):
    rng, cone, cones = one_cone(kind, seed)
    s, z = central_pair(rng, cone)
    hessian = jacobian(lambda v: gradient(cone, v), s)
    cones.scale(s, 0.01 * (z + off * np.linalg.cholesky(hessian) @ facing_pair(rng, cone)[0]))
    np.testing.assert_allclose(
        np.linalg.eigvals(0.01 * block(cones) @ hessian), 1, atol=1e-6 + 5 * off
    )


@every_kind
@seeded
@given(seeds)
def test_the_corrector_is_the_third_derivative(kind, seed):
    rng, cone, cones = one_cone(kind, seed)
    (s, z), (ds, dz) = central_pair(rng, cone), rng.standard_normal((2, cone.size))
    cones.scale(s, z)
    target, H = np.zeros(cone.size), block(cones)
    cones.correct(s, z, ds, dz, target)
    u, v = 1e-4 * ds, 1e-4 * H @ dz
    third = sum(a * b * gradient(cone, s + a * u + b * v) for a in (1, -1) for b in (1, -1)) / 4e-8
    np.testing.assert_allclose(target, H @ third / 2, atol=1e-3 * (1 + np.abs(target).max()))


@every_kind
@pytest.mark.parametrize("dual", [False, True])
@seeded
@given(seeds)
def test_the_longest_step_ends_on_the_boundary(kind, dual, seed):
    rng, cone, cones = one_cone(kind, seed)
    v, step = central_pair(rng, cone)[dual], rng.standard_normal(cone.size)
    length = cones.longest_step(v, step, dual, 50.0)
    assert outside(cone, v + length * step, dual) < 1e-12
    assert length == 50 or outside(cone, v + 1.002 * length * step, dual) > 0


@every_kind
@settings(seeded, max_examples=300)
@given(seeds, st.sampled_from([0, 2, 8]), st.sampled_from([0.0, 0.3]))
def test_the_projection_is_moreaus_decomposition(kind, seed, spread, zeros):
    rng, cone, cones = one_cone(kind, seed)
    u = rng.standard_normal(cone.size) * 10 ** rng.uniform(-spread, spread, cone.size)
    u *= rng.random(cone.size) >= zeros
    (s, z), size = projected(cones, u), np.abs(u).max() + 1e-9
    np.testing.assert_allclose(s - z, u, atol=1e-12 * size)
    assert max(outside(cone, s), outside(cone, z, dual=True)) <= 1e-12 * size
    assert abs(s @ z) <= 1e-12 * size**2


@every_kind
@seeded
@given(seeds)
def test_the_linearisation_is_the_projections_jacobian(kind, seed):
    rng, cone, cones = one_cone(kind, seed)
    u = 2 * rng.standard_normal(cone.size)
    expected = jacobian(lambda v: projected(cones, v)[0], u)
    cones.linearise(*projected(cones, u))
    identity = np.eye(cone.size)
    found = identity - (0 if cones.blocks.dropped[0] else np.linalg.inv(identity + block(cones)))
    np.testing.assert_allclose(found, expected, atol=1e-5)


@every_kind
@pytest.mark.parametrize("dual", [False, True])
@seeded
@given(seeds, st.sampled_from([1.0, 1e-7]))
def test_a_move_inside_is_not_much_longer_than_the_distance(kind, dual, seed, size):
    rng, cone, cones = one_cone(kind, seed)
    given = facing_pair(rng, cone)[dual] + size * rng.standard_normal(cone.size)
    moved = given.copy()
    length = cones.move_inside(moved, dual)
    distance = np.abs(projected(cones, -given)[0] if dual else projected(cones, given)[1]).max()
    assert outside(cone, moved, dual) < 1e-14
    assert 0.5 * distance - 1e-14 <= length <= 20 * distance + 1e-14


@every_kind
@seeded
@given(seeds)
def test_centring_gives_a_central_pair_nearby(kind, seed):
    rng, cone, cones = one_cone(kind, seed)
    before = facing_pair(rng, cone)
    s, z = (v.copy() for v in before)
    cones.centre(s, z, 1e-6)
    np.testing.assert_allclose(z, -1e-6 * gradient(cone, s), atol=1e-7)
    np.testing.assert_allclose([s, z], before, atol=0.02)


def balancing(cones, factor, inverse=False):
    partner, weights = np.zeros(cones.rows, np.intc), np.zeros(2 * cones.rows)
    cones.balance(np.array([factor]), inverse, partner, weights)
    identity = np.eye(cones.rows)
    return weights[::2, None] * identity + weights[1::2, None] * identity[partner]


def imbalance(cones, s, z):
    cones.imbalance(s, z, found := np.ones(1))
    return found[0]


@pytest.mark.parametrize("kind", ["exponential", "power"])
@seeded
@given(seeds)
def test_balancing_keeps_the_boundary_and_the_imbalance_undoes_it(kind, seed):
    rng, cone, cones = one_cone(kind, seed)
    (s, z), M = facing_pair(rng, cone), balancing(cones, 64.0)
    np.testing.assert_allclose(M @ balancing(cones, 64.0, inverse=True), np.eye(3), atol=1e-12)
    turned = M @ s, np.linalg.solve(M.T, z)
    assert max(outside(cone, turned[0]), outside(cone, turned[1], dual=True)) < 1e-11
    assert imbalance(cones, s, z) / imbalance(cones, *turned) == pytest.approx(64)


@seeded
@given(seeds)
def test_balancing_turns_a_rotated_cone_into_a_plain_one(seed):
    rng, plain = np.random.default_rng(seed), new_cones(*tabulate([Cone.second_order(4)]))
    cones = plain.with_kinds(np.array([ConeKind.ROTATED], np.intc))
    s = np.r_[10 ** rng.uniform(-3, 3, 2), rng.standard_normal(2)]
    M = balancing(cones, factor := imbalance(cones, s, np.zeros(4)))
    np.testing.assert_allclose(M @ balancing(cones, factor, inverse=True), np.eye(4), atol=1e-9)
    head, tail = (M @ s)[0], (M @ s)[1:]
    assert head**2 - tail @ tail == pytest.approx(2 * s[0] * s[1] - s[2:] @ s[2:], abs=1e-9)
    assert abs(tail[0]) <= 0.5 * head
    length = cones.move_inside(moved := s.copy(), False)
    assert (length == 0) == (head**2 >= tail @ tail) and np.abs(moved - s).max() <= length * 1.001
    assert 2 * moved[0] * moved[1] >= moved[2:] @ moved[2:] * (1 - 1e-12)


@seeded
@given(seeds, st.sampled_from([0.2, 1.0]))
def test_the_kkt_system_against_a_dense_one(seed, density):
    rng, n, m = np.random.default_rng(seed), 9, 3
    listed = [random_cone(rng, kind) for kind in KINDS * 2] + [Cone.second_order(1)]
    cones = new_cones(*tabulate(listed))
    pairs = [(central_pair(rng, cone)[0], central_pair(rng, cone)[1]) for cone in listed[:-1]]
    pairs.append((np.array([2.0]), np.array([0.5])))
    A = rng.standard_normal((m + cones.rows, n)) * (rng.random((m + cones.rows, n)) < density)
    P, d = np.diag(rng.random(n)), np.r_[rng.random(n + m), np.full(cones.rows, 1e-3)]
    K, first = np.block([[P + np.diag(d[:n]), A.T], [A, -np.diag(d[n:])]]), n + m
    for cone, pair in zip(listed, pairs, strict=True):
        alone, rows = new_cones(*tabulate([cone])), slice(first, first := first + cone.size)
        alone.scale(*pair)
        K[rows, rows] -= block(alone)
    cones.scale(*(np.concatenate(side) for side in zip(*pairs, strict=True)))
    kkt = ConeKkt(from_scipy(P), from_scipy(A), from_scipy(A.T), cones.blocks, "auto", Watch())
    rhs = rng.standard_normal(d.size)
    solution = kkt.factor_and_solve(d, rhs, 1e-12)
    np.testing.assert_allclose(K @ solution, rhs, atol=1e-8)
    np.testing.assert_allclose(kkt.image, -K[n + m :, n + m :] @ solution[n + m :], atol=1e-8)
