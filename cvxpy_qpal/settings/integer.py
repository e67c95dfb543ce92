"""Settings of the search for integers."""

from cvxpy_qpal.settings.declaration import Group, integer, real


class IntegerSettings(Group):
    mip_gap: float = real(
        1e-4, "[0, inf)", "A point is optimal if the bound is within this share of its objective."
    )
    mip_gap_abs: float = real(0.0, "[0, inf)", "It is also optimal if the bound is within this.")
    max_nodes: int | None = integer(None, "Most nodes of the search tree.")
