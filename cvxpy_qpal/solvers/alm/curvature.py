"""How much proximal weight makes an indefinite P positive definite.

LOBPCG (Algorithm 5) estimates the least eigenvalue. Its value minus its residual is a lower bound
only if it has found the right eigenvector, so a factorisation checks the shift.
"""

import cython
from cython.cimports.cvxpy_qpal.linalg.arrays import axpy, dot, fill, norm_inf, scale, vector
from cython.cimports.cvxpy_qpal.linalg.csc import Csc
from cython.cimports.cvxpy_qpal.linalg.watch import Halt, Watch
from cython.cimports.cvxpy_qpal.solvers.alm.newton import NewtonSystem
from cython.cimports.libc.math import fabs, sin, sqrt
from cython.cimports.scipy.linalg.cython_lapack import dsyev

MAX_ITERATIONS = cython.declare(cython.int, 500)  # a rough value will do, as it is checked
# The number of outer iterations grows only in proportion to the shift, so it need not be tight.
MARGIN = cython.declare(cython.double, 0.01)
# Curvature below this share of P's largest entry is taken for rounding.
FLAT = cython.declare(cython.double, 1e-10)
# A momentum left with less of its squared length is too much rounding to serve as a direction.
INDEPENDENT = cython.declare(cython.double, 1e-10)
SHIFT_GROWTH = cython.declare(cython.double, 2.0)  # overshoots the shift needed at most twofold


class Lobpcg:
    """The unit vector x has the Rayleigh quotient `value`; w is its residual, p its last move."""

    def __init__(self, P: Csc) -> None:
        self.P = P
        n = self.P.ncols
        self.x, self.w, self.p = vector(n), vector(n), vector(n)
        self.Px, self.Pw, self.Pp = vector(n), vector(n), vector(n)
        self.small = vector(32)

    def run(self, tolerance: float, watch: Watch) -> int:
        """Iterate until the residual is at most `tolerance` times the value."""
        for j in range(self.P.ncols):
            self.x[j] = sin((j + 1.0) * (j + 1.0))  # irregular, yet the same in every run
        fill(self.p, 0.0)
        self.P.gather(self.x, self.Px)
        self.measure()
        noise = FLAT * norm_inf(self.P.value)
        for _ in range(MAX_ITERATIONS):
            if self.residual <= tolerance * fabs(self.value) + noise:
                break
            self.improve()
            self.measure()
            if watch.spend(self.P.nnz + 20.0 * self.P.ncols):
                break
        return 0

    def measure(self) -> None:
        reciprocal = 1.0 / sqrt(dot(self.x, self.x))
        scale(self.x, reciprocal)
        scale(self.Px, reciprocal)
        self.value = dot(self.x, self.Px)
        for j in range(self.P.ncols):
            self.w[j] = self.Px[j] - self.value * self.x[j]
        self.residual = sqrt(dot(self.w, self.w))

    def improve(self) -> None:
        """Minimise the Rayleigh quotient over the span of x, w and p."""
        scale(self.w, 1.0 / self.residual)
        self.P.gather(self.w, self.Pw)
        size = 3 if self.orthonormalise_momentum() else 2
        self.rayleigh_ritz(size)
        a, b, c = self.small[0], self.small[1], self.small[2] if size == 3 else 0.0
        for j in range(self.P.ncols):
            self.p[j] = b * self.w[j] + c * self.p[j]
            self.Pp[j] = b * self.Pw[j] + c * self.Pp[j]
            self.x[j] = a * self.x[j] + self.p[j]
            self.Px[j] = a * self.Px[j] + self.Pp[j]

    def orthonormalise_momentum(self) -> bool:
        """Take x and w out of p, and say whether anything is left."""
        before, on_x, on_w = dot(self.p, self.p), dot(self.p, self.x), dot(self.p, self.w)
        axpy(-on_x, self.x, self.p)
        axpy(-on_x, self.Px, self.Pp)
        axpy(-on_w, self.w, self.p)
        axpy(-on_w, self.Pw, self.Pp)
        after = dot(self.p, self.p)
        if not after > INDEPENDENT * before:
            return False
        scale(self.p, 1.0 / sqrt(after))
        scale(self.Pp, 1.0 / sqrt(after))
        return True

    def rayleigh_ritz(self, size: int) -> None:
        """Leave the lowest eigenvector of the projected matrix at the start of `small`."""
        matrix = cython.address(self.small[0])
        matrix[0], matrix[1], matrix[2] = self.value, dot(self.w, self.Px), dot(self.p, self.Px)
        matrix[4], matrix[5] = dot(self.w, self.Pw), dot(self.p, self.Pw)
        matrix[8] = dot(self.p, self.Pp)
        stride, room = cython.declare(cython.int, 3), cython.declare(cython.int, 20)
        info = cython.declare(cython.int, 0)
        dsyev(
            b"V", b"L", cython.address(size), matrix, cython.address(stride), matrix + 9,
            matrix + 12, cython.address(room), cython.address(info),
        )  # fmt: skip


def convexifying_shift(system: NewtonSystem, watch: Watch) -> float:
    """A little more than minus the least eigenvalue of P, or 0 if P is semidefinite.

    The result means nothing if the watch has halted.
    """
    noise = FLAT * norm_inf(system.matrix.P.value)
    if noise == 0:
        return 0.0
    search = Lobpcg(system.matrix.P)
    unweighted = vector(system.n + system.m)
    with cython.nogil:
        search.run(MARGIN, watch)
        estimate = max((1 + MARGIN) * (search.residual - search.value), noise)
        shift = noise if search.value > -noise else estimate
        while system.refactor(unweighted, shift, watch) and watch.halt == Halt.RUNNING:
            shift = max(SHIFT_GROWTH * shift, estimate)
    return shift if shift > noise else 0.0
