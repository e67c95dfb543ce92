"""A problem with rotated cones is solved, and verified, as `Rotation` restates it."""

import numpy as np

from cvxpy_qpal.core.carrying import (
    carried,
    carry_back,
    carry_back_conflict,
    evaluate,
)
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.core.problem import Point, Problem, new_point
from cvxpy_qpal.driver.conic.pipeline import ConePipeline
from cvxpy_qpal.driver.finding import Finding, from_ray
from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.presolve.rotation import Rotation, find_rotation
from cvxpy_qpal.settings import Settings


class RotatingPipeline(ConePipeline):
    """Hands the solve to an `inner` pipeline for as long as there is a `rotation`."""

    inner: ConePipeline

    def __init__(self, problem: Problem, algorithm: str, settings: Settings) -> None:
        super().__init__(problem, algorithm, settings)
        self.rotation: Rotation | None = None
        self.matrices_changed = True

    def adopt(self, settings: Settings) -> bool:
        return super().adopt(settings) and (self.rotation is None or self.inner.adopt(settings))

    def prepare_resolves(self) -> None:
        if self.rotation is None:
            super().prepare_resolves()
        else:
            self.inner.prepare_resolves()

    def solve(self, start: Point | None, watch: Watch, log: Log | None) -> Finding:
        rotation = self.follow_rotation()
        if rotation is None:
            return super().solve(start, watch, log)
        if start is not None:
            start = carried(rotation, start)
        return self.carried_back(rotation, self.inner.solve(start, watch, log))

    def follow_rotation(self) -> Rotation | None:
        changed = self.matrices_changed
        if self.rotation is not None and not self.rotation.refresh(changed):
            self.inner.matrices_changed = changed
        elif changed:
            self.rotation = find_rotation(self.problem)
            if self.rotation is not None:
                self.route = None
                self.inner = ConePipeline(self.rotation.reduced, self.algorithm, self.settings)
        self.matrices_changed = changed and self.rotation is None
        return self.rotation

    def carried_back(self, rotation: Rotation, found: Finding) -> Finding:
        point, proof = new_point(self.problem.n, self.problem.m), found.certificate
        if found.point is not None:
            carry_back(rotation, found.point, point)
            evaluate(self.problem, point)
            found.point = point
        elif proof is not None and proof.y is not None:
            ray = new_point(self.problem.n, self.problem.m)
            np.asarray(ray.z)[:], np.asarray(ray.y)[:] = proof.z, proof.y
            carry_back_conflict(rotation, ray, point)
            found.certificate = from_ray(Verdict.INFEASIBLE, point).certificate
        return found
