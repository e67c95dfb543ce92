"""Our solver names as CVXPY `QpSolver`s: data in, status and duals out."""

from __future__ import annotations

import sys
from typing import Any

import cvxpy.settings as keys
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from cvxpy_qpal.plugin.citations import citation
from cvxpy_qpal.plugin.data import Arrays, ProblemData, arrays_of
from cvxpy_qpal.plugin.parameter_map import ParameterMap
from cvxpy_qpal.result import Result, Status
from cvxpy_qpal.settings.names import ALGORITHMS
from cvxpy_qpal.solver import Solver

DUAL_PLACES = "dual_places"  # our one addition to CVXPY's inverse data
COMPILED_NAMES = (
    "CVXPY compiles the objective to P and q, and the constraints to A, l and u. Look for the "
    "value among the constants and parameters of that part of the model."
)
WITH_A_POINT = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.STATIONARY: keys.OPTIMAL,
    Status.INACCURATE: keys.OPTIMAL_INACCURATE,
    Status.ITERATION_LIMIT: keys.USER_LIMIT,
    Status.TIME_LIMIT: keys.USER_LIMIT,
}


class Interface(QpSolver):
    """One solver name. An instance serves every problem and thread, so it holds no state."""

    # With True, CVXPY derives wrong bounds for some atoms. Solver finds the bounds among the rows.
    BOUNDED_VARIABLES = False

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name

    def name(self) -> str:
        return self._name

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def cite(self, data: Any) -> str:
        return citation(ALGORITHMS[self._name])

    def can_solve(self, problem_form: Any) -> bool:
        """Whether the problem is a QP. A user who named this solver is told why it is not."""
        if super().can_solve(problem_form):
            return True
        # CVXPY also asks while it searches for a default solver, and that search must go on.
        if sys._getframe(1).f_code.co_name != "_resolve_solver":
            return False
        raise SolverError(
            f"The solver {self._name} cannot solve this problem: it takes continuous quadratic "
            f"and linear programs only, and this one {self._obstacle(problem_form)}."
        )

    def _obstacle(self, problem_form: Any) -> str:
        if problem_form.is_mixed_integer():
            return "has integer or boolean variables"
        cones = problem_form.cones(quad_obj=problem_form.has_quadratic_objective())
        others = sorted(cone.__name__ for cone in cones - set(self.SUPPORTED_CONSTRAINTS))
        return f"needs cones ({', '.join(others)}); a conic solver such as CLARABEL takes those"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Lay out the data at the parameters' present values."""
        try:
            parameter_map, fixed_data, fixed_inverse = problem.qpal_layout
        except AttributeError:
            return self._first_apply(problem)
        data = ProblemData(fixed_data)
        data[keys.PARAM_PROB] = problem
        data.arrays, offset = parameter_map()
        return data, {**fixed_inverse, keys.OFFSET: offset}

    def _first_apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Attach to CVXPY's compiled problem all that does not change from solve to solve."""
        try:
            layout = self._layout(problem) if self.accepts(problem) else None
        except (AttributeError, LookupError):  # a version of CVXPY with other internals
            layout = None
        if layout is not None:
            problem.qpal_layout = layout
            return self.apply(problem)
        data, inverse = super().apply(problem)
        inverse[DUAL_PLACES] = _dual_places(inverse[self.EQ_CONSTR] + inverse[self.NEQ_CONSTR])
        return data, inverse

    def _layout(self, problem: Any) -> tuple[ParameterMap, dict[str, Any], dict[str, Any]]:
        dims = problem.cone_dims
        data = {self.DIMS: dims, "n_var": problem.x.size, "n_eq": dims.zero, "n_ineq": dims.nonneg}
        data |= {keys.BOOL_IDX: (), keys.INT_IDX: ()}
        data |= {keys.LOWER_BOUNDS: None, keys.UPPER_BOUNDS: None}
        inverse = {self.VAR_ID: problem.x.id, DUAL_PLACES: _dual_places(problem.constraints)}
        return ParameterMap(problem), data, inverse

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        arrays = arrays_of(data)
        settings = dict(solver_opts) if solver_opts else {}
        settings.pop("use_quad_obj", None)  # CVXPY's own option, which it passes on
        if "algorithm" in settings:
            raise ValueError(f"in CVXPY the solver name picks the algorithm: {list(ALGORITHMS)}")
        if verbose:
            settings["verbose"] = True
        if solver_cache is None:
            solver_cache = {}
        # The solver is out of the cache while it works, so an exception leaves nothing half done.
        solver, last = solver_cache.pop(self._name, (None, None))
        try:
            if warm_start and solver is not None and last.A.shape == arrays.A.shape:
                solver.configure(**settings)
                _update(solver, last, arrays)
            else:
                del solver  # frees its factors before new ones are made
                solver = Solver(*arrays, algorithm=ALGORITHMS[self._name], **settings)
        except ValueError as error:
            if "NaN" in str(error) or "infinite" in str(error):
                error.add_note(COMPILED_NAMES)
            raise
        result = solver.solve()
        solver_cache[self._name] = solver, arrays
        return result

    def invert(self, result: Result, inverse_data: Any) -> Solution:
        stats = {
            keys.SOLVE_TIME: result.solve_time,
            keys.SETUP_TIME: result.setup_time,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        status = WITH_A_POINT.get(result.status)
        if status is not None:
            value = result.objective + inverse_data[keys.OFFSET]
            primal = {inverse_data[self.VAR_ID]: result.x.copy()}
            return Solution(status, value, primal, split_duals(result.y, inverse_data), stats)
        if result.status is Status.UNBOUNDED:
            return failure_solution(keys.UNBOUNDED, stats)
        if result.status is Status.INFEASIBLE and result.certificate is not None:
            duals = split_duals(result.certificate.y, inverse_data)
            return failure_solution(keys.INFEASIBLE, stats, duals)
        raise SolverError(
            f"Solver '{self._name}' stalled after {result.iterations} iterations of "
            f"{result.algorithm}, with primal residual {result.primal_residual:.1e}, dual residual "
            f"{result.dual_residual:.1e} and gap {result.gap:.1e}. The problem may be nearly "
            "infeasible or badly scaled; verbose=True shows the iterations."
        )


def register() -> None:
    """Make our names known to CVXPY. They go last, so its default solvers stay as they are."""
    for name in ALGORITHMS:
        defines.SOLVER_MAP_QP[name] = Interface(name)
        for names in (defines.QP_SOLVERS, defines.INSTALLED_SOLVERS):
            if name not in names:
                names.append(name)


def split_duals(y: Any, inverse_data: Any) -> dict[int, Any]:
    """Each constraint's part of y, by id. The parts view a copy: users may write to them."""
    own = y.copy()
    return {
        key: own.item(place) if type(place) is int else own[place]
        for key, place in inverse_data[DUAL_PLACES]
    }


def _dual_places(constraints: list[Any]) -> list[tuple[int, int | slice]]:
    """Where each constraint's multipliers lie in y. CVXPY expects a lone one as a scalar."""
    places: list[tuple[int, int | slice]] = []
    first = 0
    for constraint in constraints:
        end = first + int(constraint.size)
        places.append((constraint.id, first if end == first + 1 else slice(first, end)))
        first = end
    return places


def _update(solver: Solver, last: Arrays, new: Arrays) -> None:
    solver.update(
        q=new.q,
        l=new.l,
        u=new.u,
        P=None if new.P is last.P else new.P,
        A=None if new.A is last.A else new.A,
    )
