"""How much memory this process may use."""

import os
import sys
from math import inf

from cvxpy_qpal.linalg.cgroups import cgroup_limit

SURELY_FITS = 1e8  # bytes; asking the system takes longer than a small solve


def memory_limit() -> float:
    """The most bytes that this process could hold; infinite where the system does not say."""
    if sys.platform == "win32":
        return inf
    import resource

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = physical, resource.getrlimit(resource.RLIMIT_AS)[0], cgroup_limit()
    return float(min(limit for limit in limits if limit > 0))
