"""The KKT system of a face, as polishing factors it, with a shift that makes it regular."""

import cython
import numpy as np
from cython.cimports.cvxpy_qpal.cones.system import ConeKkt
from cython.cimports.cvxpy_qpal.core.problem import Problem
from cython.cimports.cvxpy_qpal.linalg.arrays import Vec, fill, norm_inf, vector
from cython.cimports.cvxpy_qpal.linalg.kkt import Kkt, KktMatrix
from cython.cimports.cvxpy_qpal.linalg.watch import Watch

ROUNDING = cython.declare(cython.double, 1e-14)  # of the right-hand side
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
