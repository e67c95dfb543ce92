"""The optimality conditions of a solution, linearised on its face, as one symmetric system:

    P dx + dz + A'dy = force
    (dx, A dx) - H dw = move    where v is held, and dw = 0 elsewhere.

H is zero but for the cones. Each class reduces the system to the next.
"""

from __future__ import annotations

import numpy as np

from cvxpy_qpal.core.carrying import carried, carry_back
from cvxpy_qpal.core.copying import assemble
from cvxpy_qpal.core.problem import Point, Problem, new_point
from cvxpy_qpal.core.scaling import Scaling
from cvxpy_qpal.derivatives.face import Face, face_of
from cvxpy_qpal.derivatives.loops import gathered, gathered_at, lone_variables, submatrix
from cvxpy_qpal.derivatives.pseudoinverse import Pseudoinverse
from cvxpy_qpal.derivatives.shifted import Shifted
from cvxpy_qpal.presolve.balancing import Balancing, seen_factors
from cvxpy_qpal.presolve.restatement import Restatement
from cvxpy_qpal.presolve.rotation import find_rotation

PASSES = 10  # of equilibration
LIGHT = 1e-4  # of the heaviest cone, by the terms of the product of slack and multiplier
Pair = tuple[np.ndarray, np.ndarray]


class System:
    """Restates lopsided cones, and scales. It reads none of the problem's values afterwards.

    `earlier` is the system of another solution with the same matrices. Without cones, and on the
    same face, it is this one too.
    """

    unit: np.ndarray
    cost: float
    side: np.ndarray
    inner: FaceSystem

    def __init__(
        self, problem: Problem, point: Point, backend: str, earlier: System | None
    ) -> None:
        self.stages: list[Restatement] = []
        if problem.has_cones and (rotation := find_rotation(problem)) is not None:
            problem, point = self.through(rotation, point)
        if problem.has_cones:
            factors = balancing_factors(problem, point)
            if problem.cones.rotated or (factors != 1).any():
                problem, point = self.through(Balancing(problem, factors), point)
        scaling = Scaling(problem, PASSES)
        face = face_of(scaling.reduced, carried(scaling, point))
        self.side = face.side
        if (
            earlier is None
            or problem.has_cones
            or (np.abs(earlier.side) != np.abs(face.side)).any()
        ):
            self.unit, self.cost = np.asarray(scaling.unit), scaling.cost
            self.inner = FaceSystem(scaling.reduced, face, backend)
        else:
            self.unit, self.cost, self.inner = earlier.unit, earlier.cost, earlier.inner

    def through(self, stage: Restatement, point: Point) -> tuple[Problem, Point]:
        self.stages.append(stage)
        return stage.reduced, carried(stage, point)

    def solve(self, force: np.ndarray, move: np.ndarray) -> Pair:
        for stage in self.stages:
            move = stage.restated(move)
        own = self.unit[: force.size]
        dx, dw = self.inner.solve(self.cost * own * force, move / self.unit)
        dw /= self.cost * self.unit
        for stage in reversed(self.stages):
            reduced, original = (new_point(dx.size, dw.size - dx.size) for _ in range(2))
            np.asarray(reduced.w)[:] = dw
            carry_back(stage, reduced, original)
            dw = np.array(original.w)
        return own * dx, dw


class FaceSystem:
    """Takes out the free rows and the variables that bounds or rows of one entry hold.

    Entry holders[k] of v holds variables[k], which moves by share[k] times as much.
    """

    def __init__(self, problem: Problem, face: Face, backend: str) -> None:
        self.problem, n = problem, problem.n
        held = np.flatnonzero(face.side).astype(np.intc)
        variables, factors = lone_variables(problem, held)
        lone = factors != 0
        self.holders, self.variables = held[lone], variables[lone]
        counts = np.bincount(self.variables, minlength=n)
        self.share = 1.0 / (factors[lone] * counts[self.variables])
        self.free = np.flatnonzero(counts == 0).astype(np.intc)
        self.rows = held[~lone] - np.intc(n)
        self.inner = self.reduced(face, backend)

    def reduced(self, face: Face, backend: str) -> Core | None:
        problem, cones, priced = self.problem, None, np.zeros(0, np.intc)
        if face.price.any():
            starts, sizes = np.asarray(problem.cones.start), np.diff(problem.cones.start)
            kept = np.logical_or.reduceat(face.price != 0, starts[:-1])
            cones = problem.cones.subset(kept)
            priced = np.flatnonzero(np.repeat(kept, sizes)).astype(np.intc)
            self.rows = np.concatenate([self.rows, priced + np.intc(problem.boxes - problem.n)])
        if not self.free.size + self.rows.size:
            return None
        P, A = (
            submatrix(problem.P, self.free, self.free),
            submatrix(problem.A, self.rows, self.free),
        )
        part = assemble(P, A, False)
        if cones is not None:
            part.set_cones(cones)
        return Core(part, face.slack[priced], face.price[priced], backend)

    def solve(self, force: np.ndarray, move: np.ndarray) -> Pair:
        problem, n, free, rows = self.problem, force.size, self.free, self.rows
        dx, dw = np.zeros(n), np.zeros(move.size)
        dx += np.bincount(self.variables, self.share * move[self.holders], n)
        if self.inner is not None:
            rhs = np.concatenate([force[free], move[n:][rows]])
            if dx.any():
                rhs[: free.size] -= gathered_at(problem.P, dx, free)
                rhs[free.size :] -= gathered_at(problem.At, dx, rows)
            solution = self.inner.solve(rhs)
            dx[free], dw[n:][rows] = solution[: free.size], solution[free.size :]
        left = force[self.variables] - gathered_at(problem.P, dx, self.variables)
        dw[self.holders] = self.share * (left - gathered_at(problem.A, dw[n:], self.variables))
        return dx, dw


class Core:
    """Scales a problem whose rows are all held. Costs and bounds no longer have a say in its units.

    Only the cones do, through their slack and their force, whose ratio is the size of H.
    """

    def __init__(self, part: Problem, slack: np.ndarray, price: np.ndarray, backend: str) -> None:
        n, boxes = part.n, part.boxes
        if part.has_cones:
            np.asarray(part.lower)[boxes:] = np.asarray(part.upper)[boxes:] = slack
            np.asarray(part.q)[:] = gathered(part.A, np.concatenate([np.zeros(boxes - n), price]))
        scaling = Scaling(part, PASSES)
        unit, self.cost = np.asarray(scaling.unit), scaling.cost
        self.unit = np.concatenate([unit[:n], 1.0 / (self.cost * unit[n:])])
        pair = slack / unit[boxes:], price / self.unit[boxes:]
        self.inverse = Pseudoinverse(Shifted(scaling.reduced, *pair, backend))

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        return self.unit * self.inverse(self.cost * self.unit * rhs)


def balancing_factors(problem: Problem, point: Point) -> np.ndarray:
    """Those of the light cones are kept within the range of the others'.

    A side that is nearly zero, as in the 3/2 power of no trade, would pass for a tiny unit.
    """
    factors = np.asarray(seen_factors(problem, point))
    if (factors == 1).all():
        return factors
    terms = (problem.upper[problem.n :] - gathered(problem.At, point.x))[-problem.cones.rows :]
    terms = np.abs(terms * point.w[problem.boxes :])
    weights = np.add.reduceat(terms, np.asarray(problem.cones.start)[:-1])
    heavy = factors[weights > LIGHT * weights.max()]
    return factors.clip(heavy.min(initial=1.0), heavy.max(initial=1.0))
