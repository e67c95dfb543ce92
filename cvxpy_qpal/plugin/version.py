"""Refuse a CVXPY that is too old, before any of its internals are imported."""

import re

OLDEST = (1, 9)
ADVICE = """cvxpy-qpal needs CVXPY {oldest} or later, but {found}. To mend it:

    pip install --upgrade "cvxpy>={oldest}"
    pip install --force-reinstall --no-deps "cvxpy>={oldest}"

The second command is for when pip believes that all is well: the package cvxpy-base, which skfolio
depends on, owns the same files as cvxpy and can overwrite them with another version."""


def require_supported_cvxpy() -> None:
    oldest = ".".join(map(str, OLDEST))
    try:
        import cvxpy
    except ImportError as error:
        found = f"importing it fails ({error})"
        raise type(error)(ADVICE.format(oldest=oldest, found=found), name="cvxpy") from error
    if tuple(map(int, re.findall(r"\d+", cvxpy.__version__)[:2])) < OLDEST:
        found = f"the one in {cvxpy.__path__[0]} is {cvxpy.__version__}"
        raise ImportError(ADVICE.format(oldest=oldest, found=found), name="cvxpy")
