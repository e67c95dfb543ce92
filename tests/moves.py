"""Changes of a problem's data, and derivatives by central differences."""

import numpy as np

from cvxpy_qpal import Solver, Status

DATA = ["P", "q", "A", "l", "u", "lb", "ub", "G", "h"]
STEP = 1e-5


def solved(data, **options):
    solver = Solver(**data, **options)
    assert solver.solve().status is Status.OPTIMAL
    return solver


def random_change(data, seed, names=DATA):
    """On the matrices' patterns. It keeps P symmetric and equalities equal."""
    rng = np.random.default_rng(seed)
    change = {k: rng.standard_normal(np.shape(data[k])) for k in names if k in data}
    for name in sorted(change.keys() & {"P", "A", "G"}):
        change[name] *= data[name] != 0
    if "P" in change:
        change["P"] = change["P"] + change["P"].T
    for low, high in (("l", "u"), ("lb", "ub")):
        if low in change:
            change[low] = np.where(data[low] == data[high], change[high], change[low])
    return change


def difference(data, change):
    ends = []
    for step in (STEP, -STEP):
        moved = data | {name: data[name] + step * part for name, part in change.items()}
        ends.append(vars(Solver(**moved, eps_abs=1e-12, eps_rel=1e-12).solve()))
    return {
        name: None if ends[0][name] is None else (ends[0][name] - ends[1][name]) / (2 * STEP)
        for name in ("x", "y", "z", "y_cones")
    }


def adjoint_sides(solver, data, seed):
    """g'(Jd), (J'g)'d and the size of their terms, for random g and d."""
    rng, change = np.random.default_rng(seed + 1), random_change(data, seed)
    moved = {k: v for k, v in vars(solver.derivative(**change)).items() if v is not None}
    weights = {name: rng.standard_normal(part.size) for name, part in moved.items()}
    gradients = solver.backward(**{"d" + name: part for name, part in weights.items()})
    forward = [weights[name] * part for name, part in moved.items()]
    backward = [getattr(gradients, name) * part for name, part in change.items()]
    size = sum(abs(terms).sum() for terms in forward + backward)
    assert np.isfinite(size)
    return sum(terms.sum() for terms in forward), sum(terms.sum() for terms in backward), size


def assert_close(found, expected, tolerance):
    assert np.shape(found) == np.shape(expected)
    assert np.abs(found - expected).max(initial=0) <= tolerance * np.abs(expected).max(initial=1)
