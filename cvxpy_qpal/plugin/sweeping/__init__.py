"""The private parts of `cvxpy_qpal.plugin.sweeps`."""
