"""Settings that apply to every engine. They take OSQP's names where OSQP has one."""

from cvxpy_qpal.settings.declaration import Group, choice, flag, integer, real


class SharedSettings(Group):
    eps_abs: float = real(1e-8, "[0, inf)", "Absolute tolerance on both residuals and the gap.")
    eps_rel: float = real(1e-8, "[0, inf)", "Tolerance relative to the terms of each of them.")
    eps_prim_inf: float = real(
        1e-7, "(0, 1)", "Relative error from which a ray is refined into a proof of infeasibility."
    )
    eps_dual_inf: float = real(
        1e-7, "(0, 1)", "Relative error from which a ray is refined into a proof of unboundedness."
    )
    max_iter: int | None = integer(
        None, "Most iterations of all engines together. None leaves it to each engine."
    )
    time_limit: float | None = real(None, "(0, inf]", "Most seconds for one solve.")
    polishing: bool = flag(True, "Finish with an exact solve on the active set, if it is better.")
    presolve: bool = flag(True, "Remove the rows and variables that simple rules can settle.")
    scaling: int = integer(10, "Most equilibration passes; 0 turns scaling off.", high=1000)
    linear_solver: str = choice(
        "auto",
        ("auto", "simplicial", "supernodal", "qdldl", "krylov"),
        'How linear systems are solved. "krylov" needs the IP-PMM engine.',
    )
    # Threads that compete with other jobs for the cores are slower than one.
    threads: int = integer(
        1, "Most threads on a large factor; 0 takes the number that BLAS has.", high=1024
    )
    nonconvex: bool = flag(False, "Accept an indefinite P and look for a stationary point.")
    warm_starting: bool = flag(True, "Start each solve of a Solver from its previous solution.")
    verbose: bool = flag(False, "Print an iteration table to sys.stdout.")
    history: bool = flag(False, "Keep the iteration table in Result.history.")
