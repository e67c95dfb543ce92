"""Settings of the Krylov engine."""

from cvxpy_qpal.settings.declaration import Group, choice, integer, real


class KrylovSettings(Group):
    memory_limit: float | None = real(
        None,
        "(0, inf]",
        "Most bytes for IP-PMM's factor; a larger one gives way to a Krylov solver. With integers, "
        "also for the open nodes. "
        "None is half of the memory that the process may use.",
    )
    krylov_method: str = choice(
        "auto",
        ("auto", "pcg", "minres"),
        'The Krylov solver. "pcg" needs a diagonal P, and "auto" takes it where it can.',
    )
    krylov_max_iter: int = integer(
        10000, "Most Krylov iterations for one linear system.", low=1, high=10**8
    )
    krylov_rank: int = integer(
        10, "Most eigenvectors in the preconditioner's low-rank update; 0 turns it off.", high=100
    )
    krylov_compensation: float = real(
        0.1,
        "[0, 1]",
        "Share of the dropped columns' diagonal that the preconditioner keeps; 0 is the paper's.",
    )
