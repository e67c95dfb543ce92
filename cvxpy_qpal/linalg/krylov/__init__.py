"""Preconditioned Krylov solvers for KKT systems whose factor is too large.

"The paper" is Bergamaschi, Gondzio, Martinez, Pearson and Pougkakiotis, "A New Preconditioning
Approach for an Interior Point-Proximal Method of Multipliers for Linear and Convex Quadratic
Programming" (2021).
"""
