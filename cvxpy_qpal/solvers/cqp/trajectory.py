"""The residual trajectories of the paper's section 4, as three polynomials in the step a.

Along an idealised trajectory the primal-dual residual r becomes residual(a) r, and each product p
of a slack and its dual becomes keep(a) p + centre(a).
"""

import cython
from cython.cimports.cvxpy_qpal.solvers.cqp.trajectory import MAX_ORDER

LINEAR = cython.declare(cython.int, 0)  # (4.1), or (4.1a) and (4.5)
QUADRATIC = cython.declare(cython.int, 1)  # (4.3), or (4.3a) and (4.7)
MIXED = cython.declare(cython.int, 2)  # (4.1a) and (4.3b)
QUARTIC = cython.declare(cython.int, 3)  # (4.3a) and (4.6)
SWITCH_MU = cython.declare(cython.double, 1e-4)  # as in section 5.4

# The form above SWITCH_MU and the form below it.
FORMS = {
    "linear": (LINEAR, LINEAR),
    "quadratic": (QUADRATIC, QUADRATIC),
    "mixed": (MIXED, MIXED),
    "switch": (LINEAR, QUADRATIC),
    "pssz_linear": (LINEAR, LINEAR),
    "pssz_quadratic": (QUADRATIC, QUADRATIC),
    "pssz_quartic": (QUARTIC, QUARTIC),
    "pssz_switch": (LINEAR, QUADRATIC),
}


class Trajectory:
    """`degree` is the polynomials' highest.

    The trajectory sets out at `speed` times the pace of the linear one, or in another direction if
    `speed` is zero.
    """

    degree: int
    speed: float
    residual: cython.p_double
    keep: cython.p_double
    centre: cython.p_double

    def __init__(self, name: str) -> None:
        self.early, self.late = FORMS[name]
        self.aims_at_solution = name.startswith("pssz")
        self.aim(0.0, 0.0)  # the late form has the highest degree

    def aim(self, mu: float, sigma: float) -> None:
        """Set the polynomials for a point whose mean product is mu."""
        form = self.late if mu < SWITCH_MU else self.early
        set_power(self.residual, 1 if form == LINEAR or form == MIXED else 2)
        set_power(self.keep, 1 if form == LINEAR else 2)
        if self.aims_at_solution:
            self.aim_at_solution(form, mu)
        else:
            self.aim_at_path(form, sigma * mu)

    def aim_at_path(self, form: int, target: float) -> None:
        """End at the point of the central path where all products equal the target."""
        self.degree = 1 if form == LINEAR else 2
        self.speed = 0 if form == MIXED else self.degree
        self.centre[0] = 0.0
        for j in range(1, MAX_ORDER + 1):
            self.centre[j] = -target * self.keep[j]

    def aim_at_solution(self, form: int, mu: float) -> None:
        """Potra, Stoer, Sun and Zhao: keep(a) (p + pull(a) (mu - p)), with Stoer's sigma = 1.

        The paper's pull is proportional to mu. Above 1 it would carry products through zero.
        """
        self.degree = 2 if form == LINEAR else 3 if form == QUADRATIC else 4
        self.speed = 0
        weight = min(mu, 1.0)
        first, second = (2 * weight, -weight) if form == QUARTIC else (weight, 0.0)
        for j in range(MAX_ORDER, 0, -1):
            pull = first * self.keep[j - 1] + (second * self.keep[j - 2] if j > 1 else 0.0)
            self.centre[j] = mu * pull
            self.keep[j] -= pull
        self.centre[0] = 0.0


def set_power(p: cython.p_double, power: int) -> None:
    """p = (1 - a)^power."""
    p[0] = 1.0
    for j in range(1, MAX_ORDER + 1):
        p[j] = -p[j - 1] * (power + 1 - j) / j
