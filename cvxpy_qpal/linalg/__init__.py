"""Sparse matrices, orderings, factorisations and KKT systems. Knows no engine."""
