"""Whether IP-PMM factors its Newton systems or solves them by a Krylov method."""

from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.linalg.kkt import Kkt, KktMatrix, exact_system
from cvxpy_qpal.linalg.krylov.memory import fits
from cvxpy_qpal.linalg.krylov.system import KrylovKkt
from cvxpy_qpal.linalg.watch import Watch
from cvxpy_qpal.settings import Settings
from cvxpy_qpal.solvers.ippmm.engine import Ippmm
from cvxpy_qpal.solvers.ippmm.inexact import InexactIppmm

# Up to this many unknowns, even a dense factor takes only a fraction of a second.
SMALL = 2000
# A factorisation is much slower once it costs this many products with the KKT matrix.
PRODUCTS_PER_FACTOR = 2e4
# Operations, about two seconds. Below that, the direct solver's accuracy is worth the wait.
SLOW_FACTOR = 2e9


def interior_engine(problem: Problem, matrix: KktMatrix, settings: Settings, watch: Watch) -> Ippmm:
    """The direct or the inexact engine, as `linear_solver` asks or the analysis suggests."""
    if not needs_krylov(matrix, settings, watch):
        return Ippmm(problem, matrix, settings, watch)
    return InexactIppmm(problem, matrix, settings, watch)


def ray_system(matrix: KktMatrix, settings: Settings, watch: Watch) -> Kkt:
    """The same choice for the system on which the monitor sharpens a ray."""
    if not needs_krylov(matrix, settings, watch):
        return exact_system(matrix, settings.linear_solver, watch)
    return KrylovKkt(matrix, settings)


def needs_krylov(matrix: KktMatrix, settings: Settings, watch: Watch) -> bool:
    """The analysis made here is kept by `matrix`, so the direct engine loses nothing by it."""
    if settings.linear_solver != "auto":
        return settings.linear_solver == "krylov"
    if matrix.n + matrix.m <= SMALL and settings.memory_limit is None:
        return False
    symbolic = matrix.plan("auto", watch)
    if symbolic.factor_cost > max(PRODUCTS_PER_FACTOR * matrix.product_cost, SLOW_FACTOR):
        return True
    return not fits(symbolic.bytes, settings.memory_limit)
