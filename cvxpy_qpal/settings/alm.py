"""Settings of the QPALM engine. They take the names of the paper's Table 1."""

from cvxpy_qpal.settings.declaration import Group, choice, integer, real


class AlmSettings(Group):
    alm_system: str = choice(
        "auto", ("auto", "kkt", "schur"), "The form in which Newton systems are factored."
    )
    alm_max_rank_update: int | None = integer(
        None, "Most constraints changed by updating the factor. None goes by predicted cost alone."
    )
    alm_sigma_init: float = real(20.0, "(0, inf)", "Scale of the first penalties.")
    alm_sigma_max: float = real(1e16, "(0, inf)", "Cap on the penalties.")
    alm_delta: float = real(100.0, "(1, inf)", "Growth of the most violated constraint's penalty.")
    alm_theta: float = real(
        0.25, "(0, 1)", "A penalty grows unless its violation falls to this fraction."
    )
    alm_inner_abs: float = real(1.0, "[0, inf)", "First absolute tolerance of the subproblems.")
    alm_inner_rel: float = real(1.0, "[0, inf)", "First relative tolerance of the subproblems.")
    alm_rho: float = real(0.1, "(0, 1)", "Factor on those tolerances at each outer iteration.")
    alm_gamma_init: float = real(1e7, "(0, inf)", "First proximal step size.")
    alm_gamma_update: float = real(
        10.0, "[1, inf)", "Growth of the proximal step size when it holds back progress."
    )
    alm_gamma_max: float = real(1e20, "(0, inf)", "Cap on the proximal step size.")
