"""Dual gradient projection with subspace acceleration."""
