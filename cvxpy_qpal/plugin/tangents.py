"""The linear part of a `ParameterMap`: from changes of parameters to the data's, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from cvxpy_qpal.derivatives.sensitivity import Adjoint, Change, Sensitivity
from cvxpy_qpal.plugin.parameters import MatrixMap, ParameterMap


class ParameterTangent:
    """`vectors` take a change of theta to one of (q, offset, l, u, h), and `rows` are A and G.

    Each map of `transposes` takes gradients the other way, and is None for a constant matrix.
    """

    def __init__(self, source: ParameterMap) -> None:
        self.source, self.vectors = source, source.vectors[:, :-1]  # theta's last entry is constant
        self.rows = [source.A] if source.cones is None else [source.A, source.G]
        maps = self.vectors, source.P.values, *(matrix.values for matrix in self.rows)
        self.transposes = [None if m is None else m[:, : source.width - 1].T for m in maps]

    def forward(self, deltas: dict[int, Any], at: Sensitivity) -> Change:
        theta, n, m = np.zeros(self.source.width), self.source.n, self.source.m
        for parameter, span in self.source.spans:
            theta[span] = np.ravel(deltas.get(parameter.id, 0.0), "F")
        q, _, l, u = np.split(self.vectors @ theta[:-1], [n, n + 1, n + 1 + m])
        if self.source.P.values is not None:
            q += changed(self.source.P, theta) @ at.x
        Ax = np.zeros(u.size)
        for matrix, own in zip(self.rows, (slice(m), slice(m, None)), strict=False):
            if matrix.values is not None:
                change = changed(matrix, theta)
                q, Ax[own] = q + at.y[own] @ change, change @ at.x
        return Change(
            q, Ax, np.concatenate([np.zeros(n), l, u[m:]]), np.concatenate([np.zeros(n), u])
        )

    def backward(self, adjoint: Adjoint) -> dict[int, np.ndarray]:
        n, m = self.source.n, self.source.m
        vectors, P, *rows = self.transposes
        stacked = np.concatenate([adjoint.q, [0.0], adjoint.lower[n : n + m], adjoint.upper[n:]])
        assert vectors is not None
        theta = vectors @ stacked
        if P is not None:
            theta += P @ adjoint.of_hessian()
        if any(matrix is not None for matrix in rows):
            entries, split = adjoint.of_rows(), self.source.A.matrix.data.size
            for matrix, own in zip(rows, (entries[:split], entries[split:]), strict=False):
                if matrix is not None:
                    theta += matrix @ own
        return {p.id: theta[span].reshape(p.shape, order="F") for p, span in self.source.spans}


def changed(matrix: MatrixMap[Any], theta: np.ndarray) -> sp.csr_array:
    """By rows, which for P are also its columns."""
    shape, starts, indices, values = matrix(theta)
    return sp.csr_array((values, indices, starts), shape=shape)
