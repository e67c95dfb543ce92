"""A limit on a square, of 1e-12 or of 1e15, is solved and verified in a form that shows its digits.

As CVXPY states it, no multipliers in double precision could prove a solution. `Balancing` restates
it with powers of two, which is exact, so the monitor takes that for the user's problem.
"""

import numpy as np

from cvxpy_qpal.core.copying import carry_back, carry_back_conflict, carry_forward, evaluate
from cvxpy_qpal.core.monitor import Verdict
from cvxpy_qpal.core.problem import Point, new_point
from cvxpy_qpal.driver.conic import ConePipeline
from cvxpy_qpal.driver.finding import Finding, from_ray
from cvxpy_qpal.driver.log import Log
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.presolve.balancing import Balancing, expected_factors
from cvxpy_qpal.settings import Settings


class BalancedPipeline(ConePipeline):
    """Hands the solve to an `inner` pipeline for as long as the limits call for a `balancing`."""

    balancing: Balancing | None = None
    inner: ConePipeline

    def adopt(self, settings: Settings) -> bool:
        return super().adopt(settings) and (self.balancing is None or self.inner.adopt(settings))

    def solve(self, start: Point | None, watch: Watch, log: Log | None) -> Finding:
        balancing = self.follow_limits(start is not None)
        if balancing is None:
            return super().solve(start, watch, log)
        if start is not None:
            carry_forward(balancing, start, start := new_point(self.problem.n, self.problem.m))
        return self.carried_back(balancing, self.inner.solve(start, watch, log))

    def follow_limits(self, warm: bool) -> Balancing | None:
        """Keep the factors while they suit. A cold solve owes nothing to an earlier one."""
        if self.balancing is not None:
            changed, self.matrices_changed = self.matrices_changed, False
            if warm and not self.balancing.refresh(changed) and self.balancing.is_expected():
                self.inner.matrices_changed = changed
                return self.balancing
            self.balancing = None
        if self.settings.scaling and len(factors := expected_factors(self.problem)):
            self.balancing, self.route = Balancing(self.problem, factors), None
            self.inner = ConePipeline(self.balancing.reduced, self.algorithm, self.settings)
        return self.balancing

    def carried_back(self, balancing: Balancing, found: Finding) -> Finding:
        point, proof = new_point(self.problem.n, self.problem.m), found.certificate
        if found.point is not None:
            carry_back(balancing, found.point, point)
            evaluate(self.problem, point)
            found.point = point
        elif proof is not None and proof.y is not None:
            ray = new_point(self.problem.n, self.problem.m)
            np.asarray(ray.z)[:], np.asarray(ray.y)[:] = proof.z, proof.y
            carry_back_conflict(balancing, ray, point)
            found.certificate = from_ray(Verdict.INFEASIBLE, point).certificate
        return found
