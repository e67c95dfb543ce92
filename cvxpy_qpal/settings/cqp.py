"""Settings of the CQP engine."""

from cvxpy_qpal.settings.declaration import Group, choice, flag, integer, real

TRAJECTORIES = (
    "linear",
    "quadratic",
    "mixed",
    "switch",
    "pssz_linear",
    "pssz_quadratic",
    "pssz_quartic",
    "pssz_switch",
)


class CqpSettings(Group):
    cqp_trajectory: str = choice(
        "quadratic", TRAJECTORIES, "The residual trajectory that each arc approximates."
    )
    cqp_order: int | None = integer(
        None, "Order of the arcs. None chooses it from the cost of a factorisation.", low=1, high=12
    )
    cqp_every_order: bool = flag(True, "Also try the arc of every lower order.")
    cqp_gamma_lower: float = real(
        1e-2, "(0, 1)", "Least product of a slack and its dual, over the mean product."
    )
    cqp_gamma_upper: float = real(float("inf"), "(1, inf]", "Greatest such ratio.")
    cqp_final_steps: int = integer(
        5, "Most steps after the tolerances are met, to settle degenerate pairs.", high=1000
    )
    cqp_start: str = choice(
        "estimate",
        ("estimate", "far"),
        'Start from a least-squares estimate or, as the paper does, "far" from every bound.',
    )
    cqp_system: str = choice(
        "full",
        ("full", "range"),
        "Factor the full KKT matrix, or its range-space Schur complement.",
    )
