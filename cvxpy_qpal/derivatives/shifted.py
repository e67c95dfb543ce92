"""The KKT system of a face, as polishing factors it, with a shift that makes it regular."""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.cones.system import ConeKkt
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, axpy, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt, KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch
from cython.cimports.libc.math import INFINITY

ROUNDING = cython.declare(cython.double, 1e-14)  # of the right-hand side
FAST = cython.declare(cython.double, 0.03)  # the ratio of two terms, up to which a series is summed
STIFF = cython.declare(cython.double, 1e9)  # so that a cone is flat along its ray, to rounding


class Shifted:
    """Solves with K + shift J, where K = [P A'; A -H] and J = [I 0; 0 -I] = diag(`signs`).

    All rows are held. H is zero but for the cones, linearised at `slack` and `price`.
    """

    kkt: Kkt
    shift: float

    def __init__(self, problem: Problem, slack: Vec, price: Vec, backend: str) -> None:
        face, self.watch = cython.cast(Problem, problem), Watch()
        if face.has_cones:
            face.cones.blocks.stiff = STIFF
            face.cones.linearise(slack, price)
            system = ConeKkt(face.P, face.A, face.At, face.cones.blocks, backend, self.watch)
            self.kkt, self.direct = system, system.direct
        else:
            self.kkt = self.direct = KktMatrix(face.P, face.A, face.At).direct(backend, self.watch)
        self.signs = np.ones(face.n + face.m)
        self.signs[face.n :] = -1.0

    def factor(self, shift: float) -> None:
        diagonal = vector(len(self.signs))
        self.shift, self.direct.shift = shift, min(shift, self.direct.shift)
        with cython.nogil:
            fill(diagonal, shift)
            self.kkt.factor(diagonal, self.watch)

    def solve(self, rhs: Vec) -> np.ndarray:
        solution = np.empty(rhs.shape[0])
        out = cython.declare(Vec, solution)
        with cython.nogil:
            self.kkt.solve(rhs, out, ROUNDING * norm_inf(rhs), self.watch)
        return solution

    def step(self, u: Vec) -> np.ndarray:
        """Eu, where E = shift inv(K + shift J) J."""
        rhs = vector(u.shape[0])
        signs = cython.declare(Vec, self.signs)
        for k in range(u.shape[0]):
            rhs[k] = self.shift * signs[k] * u[k]
        return self.solve(rhs)

    def series(self, b: np.ndarray, accuracy: float) -> np.ndarray | None:
        """b + Eb + EEb + ..., if that converges fast."""
        total = b.copy()
        term = cython.declare(Vec, b)
        last = first = norm_inf(term)
        while last > accuracy * first:
            term = self.step(term)
            if not norm_inf(term) <= FAST * last:
                return None
            axpy(1.0, term, total)
            last = norm_inf(term)
        return total if first < INFINITY else None
