"""The methods that take cones, and the order in which they run."""

from __future__ import annotations

from cvxpy_qpal.cones.system import ConeKkt
from cvxpy_qpal.core.cone_polish import ConePolisher
from cvxpy_qpal.core.monitor import Monitor
from cvxpy_qpal.core.problem import Point
from cvxpy_qpal.driver.conductor import Conductor, Record, by_active_set
from cvxpy_qpal.driver.workspace import Workspace
from cvxpy_qpal.solvers.ippmm.conic import ConicIppmm

EMBEDDED = "embedding"


class ConeWorkspace(Workspace):
    """Its engines and its polisher share one KKT system."""

    polisher: ConePolisher | None
    system: ConeKkt | None = None

    def new_monitor(self) -> Monitor:
        """A ray is sharpened on the plain rows, so the monitor makes a system if it needs one."""
        return Monitor(self.front, self.scaling)

    def get_system(self) -> ConeKkt:
        if self.system is None:
            data = self.problem.P, self.problem.A, self.problem.At, self.problem.cones.blocks
            self.system = ConeKkt(*data, self.settings.linear_solver, self.run.watch)
        return self.system

    def read_matrices(self) -> None:
        if self.system is not None:
            self.system.refresh()

    def new_engine(self, algorithm: str) -> ConicIppmm:
        embedded = algorithm == EMBEDDED
        return ConicIppmm(self.problem, self.get_system(), self.settings, self.run.watch, embedded)

    def get_polisher(self) -> ConePolisher:
        if self.polisher is None:
            self.polisher = ConePolisher(self.problem, self.get_system())
        return self.polisher

    def revise_active_set(self, start: Point, budget: float, exact: bool = False) -> None:
        polisher = self.get_polisher()
        polisher.patient = True
        super().revise_active_set(start, budget, exact)
        polisher.patient = False

    def can_factor(self) -> bool:
        return True


class ConeConductor(Conductor):
    """Newton's method from a warm start, then IP-PMM, and then IP-PMM in an embedding."""

    def __init__(self, algorithm: str) -> None:
        super().__init__(algorithm)
        self.records = [Record(by_active_set, penalty=1)]
        self.embedded = False

    def conduct(self, work: Workspace, start: Point | None) -> None:
        if work.problem.n == 0 and work.monitor.check(work.monitor.best):
            work.run.ran.append("presolve")
        elif start is None or self.algorithm != "auto" or not self.run_warm(work, start):
            self.run_interior(work, start)

    def run_interior(self, work: Workspace, start: Point | None) -> None:
        """A point that fails only on the user's data gains more from a new centre or balance."""
        before = work.monitor.watch.work
        work.solve("ippmm", start)
        self.cold_work = max(work.monitor.watch.work - before, self.cold_work)
        self.embedded = False
        if not work.monitor.check_limits():
            self.rescue(work)

    def can_rescue(self, work: Workspace) -> bool:
        return not self.embedded

    def rescue(self, work: Workspace) -> None:
        self.embedded = True
        work.monitor.resume()
        if not work.monitor.check_limits():
            work.solve(EMBEDDED, None)
