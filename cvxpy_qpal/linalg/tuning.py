import cython
import numpy as np
T = cython.declare(cython.double[::1], np.full(100, np.nan))
def tune(k, default):
    return default if T[k] != T[k] else T[k]
def table():
    return np.asarray(T)
