"""The public test problems, in the folder that QPPAL_PROBLEMS names. See CONTRIBUTING.md."""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from planted import INF, QP
from planted_cones import ConeProgram

from cvxpy_qpal import Cone

GIVEN = os.environ.get("QPPAL_PROBLEMS")
FOLDER = Path(GIVEN or Path(__file__).parents[2] / "shared" / "problems")
MISSING = "its public problems are not in the subfolders of QPPAL_PROBLEMS: see CONTRIBUTING.md"
LARGEST_FILE = 60_000  # bytes

if GIVEN and not FOLDER.is_dir():
    raise NotADirectoryError(f"QPPAL_PROBLEMS is {GIVEN}, which is no folder")


def files(*patterns, largest=INF):
    """Parameters for a test, which is skipped if there are none."""
    paths = [path for pattern in patterns for path in sorted(FOLDER.glob(pattern + ".mat"))]
    found = [pytest.param(path, id=path.stem) for path in paths if path.stat().st_size < largest]
    return found or [pytest.param(None, marks=pytest.mark.skip(MISSING), id="none")]


def small_files(*sets):
    return files(*(name + "/*" for name in sets), largest=LARGEST_FILE)


def maros_meszaros(*names):
    return files(*("maros_meszaros/" + name for name in names))


def load_rows(path):
    """P, q, A, l and u. The last rows of A are the identity."""
    data = scipy.io.loadmat(path)
    q, l, u = (np.asarray(data[key], dtype=float).ravel() for key in "qlu")
    l[l <= -1e19], u[u >= 1e19] = -INF, INF
    return sp.csc_array(data["P"], dtype=float), q, sp.csr_array(data["A"], dtype=float), l, u


def load(path):
    P, q, A, l, u = load_rows(path)
    m = l.size - q.size
    return QP(P, q, A[:m], l[:m], u[:m], l[m:], u[m:])


def load_conic(path):
    """b - Ax is zero, then nonnegative, then in second-order, exponential and power cones."""
    data = scipy.io.loadmat(path)
    q, b, exponents = (np.asarray(data[key], dtype=float).ravel() for key in ("q", "b", "power"))
    zero, nonneg, exp = (int(data[key].item()) for key in ("zero", "nonneg", "exp"))
    cones = [Cone.second_order(int(size)) for size in data["soc"].ravel()]
    cones += [Cone.exponential()] * exp + [Cone.power(a) for a in exponents]
    P, A, m = sp.csc_array(data["P"]), sp.csr_array(data["A"], dtype=float), zero + nonneg
    l, free = np.r_[b[:zero], np.full(nonneg, -INF)], np.full(q.size, INF)
    return ConeProgram(P, q, A[:m], l, b[:m], -free, free, A[m:], b[m:], cones)
