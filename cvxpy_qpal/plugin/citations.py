"""BibTeX for the paper behind each engine, which `solve(verbose=True, bibtex=True)` prints."""

_PAPERS = {
    "alm": """
@misc{hermans_qpalm,
  author = {Hermans, Ben and Themelis, Andreas and Patrinos, Panagiotis},
  title = {{QPALM}: A Proximal Augmented {L}agrangian Method for Nonconvex Quadratic Programs}
}""",
    "cqp": """
@misc{gould_trajectory_following,
  author = {Gould, Nicholas I. M. and Orban, Dominique and Robinson, Daniel P.},
  title = {Trajectory-following methods for large-scale degenerate convex quadratic programming}
}""",
    "dqp": """
@misc{gould_dual_gradient_projection,
  author = {Gould, Nicholas I. M. and Robinson, Daniel P.},
  title = {A Dual Gradient-Projection Method for Large-Scale Strictly Convex Quadratic Problems}
}""",
    "ippmm": """
@article{bergamaschi_ippmm,
  author = {Bergamaschi, Luca and Gondzio, Jacek and Mart{\\'i}nez, {\\'A}ngeles
            and Pearson, John W. and Pougkakiotis, Spyridon},
  title = {A New Preconditioning Approach for an Interior Point-Proximal Method of Multipliers
           for Linear and Convex Quadratic Programming},
  journal = {Numerical Linear Algebra with Applications},
  volume = {28}, number = {4}, pages = {e2361}, year = {2021}, doi = {10.1002/nla.2361}
}""",
}


def citation(algorithm: str) -> str:
    """The automatic choice may run any engine, so it cites them all."""
    return _PAPERS.get(algorithm) or "\n".join(_PAPERS.values())
