"""What `Rotation` and `Balancing` share: each puts the cones' rows through a linear map."""

import numpy as np
from cython.cimports.cvxpy_qpal.core.problem import Reduction
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, copy


class Restatement(Reduction):
    """The variables and the other rows stay as they are."""

    def fill_vectors(self) -> None:
        boxes = self.original.boxes
        copy(self.original.lower, self.reduced.lower)
        copy(self.original.upper, self.reduced.upper)
        self.restate(self.original.upper, self.reduced.upper)
        copy(self.reduced.upper[boxes:], self.reduced.lower[boxes:])

    def restated(self, h: np.ndarray) -> np.ndarray:
        """`restate` into a copy, for callers in Python."""
        out = h.copy()
        self.restate(h, out)
        return out

    def restate(self, h: Vec, out: Vec) -> None:
        """Map the cones' part of a vector that is laid out like the bounds."""
