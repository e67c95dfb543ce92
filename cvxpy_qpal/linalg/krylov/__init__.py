"""Preconditioned Krylov solvers for KKT systems whose factor is too large."""
