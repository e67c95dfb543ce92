"""The forms in which P may be given. A special form brings its own rules and its own pipeline."""

from __future__ import annotations

from abc import ABC, abstractmethod

from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.core.intake import Matrix, empty_matrix
from cvxpy_qpal.core.problem import Problem
from cvxpy_qpal.driver.conic.rotated import RotatingPipeline
from cvxpy_qpal.driver.pipeline import Pipeline
from cvxpy_qpal.settings import Settings


class Form:
    """Says how a problem is solved whose P is given in one way; here, by its entries."""

    def check(self, algorithm: str, settings: Settings, cones: RawCones | None) -> None:
        """Raise ValueError if a problem of this form cannot be solved so."""
        if cones is not None and settings.nonconvex:
            raise ValueError("nonconvex=True cannot be used with cones")

    def new_pipeline(self, problem: Problem, algorithm: str, settings: Settings) -> Pipeline:
        kind = RotatingPipeline if problem.has_cones else Pipeline
        return kind(problem, algorithm, settings)

    def hessian(self, problem: Problem) -> Hessian:
        """P as a user would pass it."""
        return problem.P.to_scipy()


class ImplicitHessian(ABC):
    """Stands for a P that has no entries. Users see its subclasses, hence the underscore."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The shape of P."""

    @abstractmethod
    def _as_form(self) -> Form: ...


Hessian = Matrix | ImplicitHessian
ENTRIES = Form()


def split_hessian(P: Hessian | None) -> tuple[Form, Matrix | None]:
    """The form of P, and the entries that a problem stores for it."""
    if isinstance(P, ImplicitHessian):
        return P._as_form(), empty_matrix(*P.shape)
    return ENTRIES, P
