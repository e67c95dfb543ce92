"""Stand-ins for the private classes that pickles of format 1 name, under those names.

All but `Form` held work that is now made again, so they only have to load. None of them reaches a
new pickle.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType


class Spent:
    """An object whose contents are not needed."""

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()


class Fields(Spent, tuple[object, ...]):
    """A named tuple, without the names."""

    def __new__(cls, *fields: object) -> Fields:
        return tuple.__new__(cls, fields)


class Entries(dict[str, object]):
    """A dictionary, whose attributes are not needed."""

    def __reduce__(self) -> tuple[type[dict[str, object]], tuple[dict[str, object]]]:
        return dict, (dict(self),)


GONE: dict[str, dict[str, type]] = {
    "cvxpy_qpal.inputs": {"RawCsc": Fields, "RawCsr": Fields},
    "cvxpy_qpal.plugin.data": {"Arrays": Fields, "ProblemData": Entries},
    "cvxpy_qpal.plugin.parameter_map": {"ParameterMap": Spent, "MatrixMap": Spent},
}
STILL_THERE: dict[str, dict[str, type]] = {"cvxpy_qpal.structured": {"Form": Fields}}


def install_old_names() -> None:
    """Pickle imports the package on its way to any of these modules, and then finds them."""
    for name, classes in GONE.items():
        vars(sys.modules.setdefault(name, ModuleType(name))).update(classes)
    for name, classes in STILL_THERE.items():
        vars(import_module(name)).update(classes)
