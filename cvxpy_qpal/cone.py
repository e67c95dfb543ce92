"""The cones that a constraint h - Gx may lie in."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cvxpy_qpal.cones.product import ConeKind
from cvxpy_qpal.core.cone_intake import RawCones
from cvxpy_qpal.core.intake import require_small

KINDS = {kind.name.lower(): kind for kind in ConeKind if kind is not ConeKind.ROTATED}


@dataclass(frozen=True, repr=False)
class Cone:
    """One cone, on the next `size` rows of h - Gx. Make it with one of the three class methods.

    Parameters
    ----------
    kind : {"second_order", "exponential", "power"}
    size : int
        The number of rows, which is 3 unless the cone is second-order.
    exponent : float or None
        Of a power cone.

    Raises
    ------
    ValueError
        For a size below 1, or an exponent that is not strictly between 0 and 1.
    TypeError
        For a size that is no integer, or an exponent that is no number.

    Examples
    --------
    The lowest point of the unit disc, where (1, x) is in a second-order cone:

    >>> import cvxpy_qpal
    >>> disc = dict(G=[[0, 0], [-1, 0], [0, -1]], h=[1, 0, 0])
    >>> result = cvxpy_qpal.solve(q=[3, 4], **disc, cones=[cvxpy_qpal.Cone.second_order(3)])
    >>> result.x.round(6), result.y_cones.round(6)
    (array([-0.6, -0.8]), array([5., 3., 4.]))
    """

    kind: str
    size: int = 3
    exponent: float | None = None

    @classmethod
    def second_order(cls, size: int) -> Cone:
        """(t, x) with |x| <= t in the Euclidean norm. `size` counts t too."""
        return cls("second_order", size)

    @classmethod
    def exponential(cls) -> Cone:
        """(x, y, z) with y exp(x / y) <= z and y > 0, or with x <= 0, y = 0 and z >= 0."""
        return cls("exponential")

    @classmethod
    def power(cls, exponent: float) -> Cone:
        """(x, y, z) with x^exponent y^(1 - exponent) >= |z| and x, y >= 0."""
        return cls("power", 3, exponent)

    def __post_init__(self) -> None:
        size, exponent = self.size, self.exponent
        if self.kind not in KINDS:
            raise ValueError(f"a cone's kind is one of {list(KINDS)}, not {self.kind!r}")
        if not isinstance(size, int | np.integer) or isinstance(size, bool):
            raise TypeError(f"a cone's size must be an integer, not {size!r}")
        if size < 1 or (size != 3 and self.kind != "second_order"):
            raise ValueError(f"a cone of kind {self.kind!r} cannot have size {size}")
        require_small("a cone", int(size))
        if self.kind != "power":
            if exponent is not None:
                raise ValueError("only a power cone has an exponent")
        elif not isinstance(exponent, int | float | np.number):
            raise TypeError(f"a power cone's exponent must be a number, not {exponent!r}")
        elif not 0 < float(exponent) < 1:
            raise ValueError(f"a power cone's exponent must lie in (0, 1), not {exponent}")

    def __repr__(self) -> str:
        argument = {"second_order": self.size, "power": self.exponent}.get(self.kind, "")
        return f"Cone.{self.kind}({argument})"


def tabulate(cones: Iterable[Cone] | RawCones | None) -> RawCones | None:
    """None if there are none."""
    if cones is None or isinstance(cones, RawCones):
        return cones
    if not isinstance(cones, Iterable):
        raise TypeError(f"cones must be a list of Cone objects, not {cones!r}")
    listed = list(cones)
    for k, cone in enumerate(listed):
        if not isinstance(cone, Cone):
            raise TypeError(f"cones[{k}] must be a Cone, like Cone.second_order(3), not {cone!r}")
    table = RawCones(
        np.array([KINDS[cone.kind] for cone in listed], np.intc),
        np.array([cone.size for cone in listed], np.intc),
        np.array([cone.exponent or 0.0 for cone in listed], float),
    )
    return table if listed else None
