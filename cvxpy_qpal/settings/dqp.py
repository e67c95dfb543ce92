"""Settings of the DQP engine."""

from cvxpy_qpal.settings.declaration import Group, choice


class DqpSettings(Group):
    dqp_search: str = choice(
        "exact", ("exact", "backtracking"), "How DQP searches along a projected arc."
    )
    dqp_subspace: str = choice(
        "auto",
        ("auto", "cg", "direct"),
        'How DQP finds its subspace step. "auto" iterates until factoring would have been cheaper.',
    )
    dqp_start: str = choice(
        "zero",
        ("zero", "interior", "linear", "identity"),
        "DQP's first multipliers on a cold start: at their bounds, off them, or optimal for a dual "
        "Hessian of zero or of the identity.",
    )
