"""Derivatives of a solution, from the optimality conditions linearised on its face."""
