"""Our solver names as CVXPY solvers, for QPs and for cones: data in, status and duals out."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import cvxpy.settings as keys
import numpy as np
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.solver import Solver as CvxpySolver

from cvxpy_qpal.plugin.arrays import Cached, updated
from cvxpy_qpal.plugin.citations import citation
from cvxpy_qpal.plugin.failures import failing_as_solver
from cvxpy_qpal.plugin.guesses import USE_GUESS, start_from
from cvxpy_qpal.plugin.layout import DUAL_PLACES, Layout, dual_places, split_duals
from cvxpy_qpal.plugin.parameters import integer_places
from cvxpy_qpal.plugin.problem_data import ConicData, ProblemData, arrays_of
from cvxpy_qpal.result import Result, Status
from cvxpy_qpal.settings.names import ALGORITHMS, WITH_CONES
from cvxpy_qpal.solver import ended_at, set_offset

WITH_A_POINT = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.STATIONARY: keys.OPTIMAL,
    Status.INACCURATE: keys.OPTIMAL_INACCURATE,
    Status.ITERATION_LIMIT: keys.USER_LIMIT,
    Status.TIME_LIMIT: keys.USER_LIMIT,
    Status.NODE_LIMIT: keys.USER_LIMIT,
    Status.MEMORY_LIMIT: keys.USER_LIMIT,
}
UNASKED = "qpal_unasked"  # marks the form of a problem for which CVXPY seeks a default solver


class Named(CvxpySolver):
    """One solver name. An instance serves every problem and thread, so it holds no state.

    A pickled problem names one of the two subclasses, and stores `_name`.
    """

    # With True, CVXPY derives wrong bounds for some atoms. Solver finds the bounds among the rows.
    BOUNDED_VARIABLES = False
    MIP_CAPABLE = True

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name

    def name(self) -> str:
        return self._name

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def can_solve(self, problem_form: Any) -> bool:
        """With integers only by name: CVXPY's last resort would make us its default for them."""
        if getattr(problem_form, UNASKED, False) and problem_form.is_mixed_integer():
            return False
        return super().can_solve(problem_form)

    def cite(self, data: Any) -> str:
        return citation(ALGORITHMS[self._name])

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Lay out the data at the parameters' present values."""
        layout = getattr(problem, "qpal_layout", None)
        if type(layout) is not Layout:
            layout = problem.qpal_layout = self._new_layout(problem)
        if layout is not None:
            return layout(problem)
        data, inverse = super().apply(problem)
        inverse[DUAL_PLACES] = dual_places(inverse[self.EQ_CONSTR] + inverse[self.NEQ_CONSTR])
        data[keys.BOOL_IDX], data[keys.INT_IDX] = integer_places(problem)
        return data, inverse

    @failing_as_solver
    def _new_layout(self, problem: Any) -> Layout | None:
        try:
            if isinstance(self, QpSolver) and self.accepts(problem):
                return Layout(problem, ProblemData)
            # CVXPY takes the magnitude of a complex number for linear, so cones come either way.
            conic = ConicInterface(self._name).accepts(problem) and not problem.formatted
            return Layout(problem, ConicData) if conic else None
        except (AttributeError, LookupError):  # a version of CVXPY with other internals
            return None

    @failing_as_solver
    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, object] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        arrays = arrays_of(data)
        settings = dict(solver_opts) if solver_opts else {}
        settings.pop("use_quad_obj", None)  # CVXPY's own option, which it passes on
        guess = _checked_guess(settings.pop(USE_GUESS, False))
        if "algorithm" in settings:
            raise ValueError(f"in CVXPY the solver name picks the algorithm: {list(ALGORITHMS)}")
        if verbose:
            settings["verbose"] = True
        if solver_cache is None:
            solver_cache = {}
        # The solver is out of the cache while it works, so an exception leaves nothing half done.
        solver = updated(solver_cache.pop(self._name, None), warm_start, arrays, settings)
        if solver is None:
            solver = arrays.new_solver(ALGORITHMS[self._name], **settings)
        set_offset(solver, getattr(data, "offset", 0.0))
        if guess is None or ended_at(solver, guess):
            result = solver.solve()
        else:
            result = solver.solve(*start_from(arrays, guess))
        solver_cache[self._name] = Cached(solver, arrays)
        return result

    def invert(self, result: Result, inverse_data: Any) -> Solution:
        stats = {
            keys.SOLVE_TIME: result.solve_time,
            keys.SETUP_TIME: result.setup_time,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        if result.nodes is not None:
            return self._invert_search(result, inverse_data, stats)
        status = WITH_A_POINT.get(result.status)
        if status is not None:
            value = result.objective + inverse_data[keys.OFFSET]
            primal = {inverse_data[self.VAR_ID]: result.x.copy()}
            duals = split_duals(result.y, result.y_cones, inverse_data)
            return Solution(status, value, primal, duals, stats)
        if result.status is Status.UNBOUNDED:
            return failure_solution(keys.UNBOUNDED, stats)
        if result.certificate is not None and result.certificate.y is not None:
            duals = split_duals(result.certificate.y, result.certificate.y_cones, inverse_data)
            return failure_solution(keys.INFEASIBLE, stats, duals)
        stages = "+".join(dict.fromkeys(result.algorithm.split("+")))
        causes = "be nearly infeasible or badly scaled"
        if result.y_cones is not None:
            causes += ", or improve for ever without a ray, as a logarithm does"
        raise SolverError(
            f"Solver '{self._name}' stalled after {result.iterations} iterations of {stages}, with "
            f"primal residual {result.primal_residual:.1e}, dual residual "
            f"{result.dual_residual:.1e} and gap {result.gap:.1e}. The problem may {causes}; "
            "verbose=True shows the iterations."
        )

    def _invert_search(self, result: Result, inverse_data: Any, stats: dict[str, Any]) -> Solution:
        """As with CVXPY's other solvers, a problem with integers has no duals."""
        if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return failure_solution(result.status.value, stats)
        if result.status is Status.STALLED:
            raise SolverError(
                f"Solver '{self._name}' stalled after {result.nodes} nodes. The problem may be "
                "nearly infeasible or badly scaled, or improve for ever without a ray."
            )
        if np.isinf(result.objective):
            raise SolverError(
                f"Solver '{self._name}' met its {result.status.value} after {result.nodes} nodes, "
                "before it had found a feasible point. There may be none."
            )
        value = result.objective + inverse_data[keys.OFFSET]
        primal = {inverse_data[self.VAR_ID]: result.x.copy()}
        return Solution(WITH_A_POINT[result.status], value, primal, None, stats)


class Interface(Named, QpSolver):
    """For QPs and LPs."""


class ConicInterface(Named, ConicSolver):
    """For the rest. An engine without cones of its own takes norms, which may disguise a QP."""

    EXP_CONE_ORDER = [0, 1, 2]

    @property
    def SUPPORTED_CONSTRAINTS(self) -> list[type]:
        curved = [cp.ExpCone, cp.PowCone3D] if ALGORITHMS[self._name] in WITH_CONES else []
        return [*Interface.SUPPORTED_CONSTRAINTS, cp.SOC, *curved]

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY would bring LPs here first. It brings geometric programs only here."""
        linear = problem_form.cones() <= set(Interface.SUPPORTED_CONSTRAINTS)
        return (not linear or problem_form._gp) and super().can_solve(problem_form)


def _checked_guess(option: object) -> np.ndarray | None:
    if isinstance(option, np.ndarray):
        return None if np.isnan(option).all() else option
    if option is not False and option is not np.False_ and option is not True:
        raise ValueError(f"setting {USE_GUESS} must be True or False, not {option!r}")
    return None
