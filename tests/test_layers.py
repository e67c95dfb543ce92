"""Each module has its room, imports point one way, and a stale build is refused."""

import ast
import re
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import cvxpy_qpal
from cvxpy_qpal.upkeep.build_check import require_fresh_build, write_stamp

PACKAGE = Path(cvxpy_qpal.__file__).parent
LAYERS = [
    {"result", "settings"},
    {"linalg"},
    {"cones"},
    {"core"},
    {"presolve", "cone"},
    {"solvers"},
    {"driver"},
    {"integer", "derivatives"},
    {"solver", "structured"},
    {"plugin", "penalty"},
    {"upkeep"},
    {"__init__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
ENGINES = {"alm", "cqp", "dqp", "ippmm"}


def imports(path):
    text = path.read_text()
    if path.suffix == ".pxd":
        return re.findall(r"^from (\S+) cimport", text, re.MULTILINE)
    names = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return [name.removeprefix("cython.cimports.") for name in names]


def test_imports_point_one_way():
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pxd")]:
        own = path.relative_to(PACKAGE).with_suffix("").parts
        for root, *other in (name.split(".") for name in imports(path)):
            assert root != "cvxpy" or own[0] == "plugin", path
            assert root not in ("osqp", "piqp", "qpalm", "clarabel"), path
            if root == "cvxpy_qpal":
                assert other[0] == own[0] or LEVEL[other[0]] < LEVEL[own[0]], (path, other)
                if own[0] == other[0] == "solvers" and {own[1], other[1]} <= ENGINES:
                    assert own[1] == other[1], path


def names_in(folder):
    modules = [*folder.glob("*.py"), *(path.parent for path in folder.glob("*/__init__.py"))]
    return {path.stem for path in modules} - {"__init__"}


def test_only_public_modules_lie_at_the_top():
    homes = {getattr(getattr(cvxpy_qpal, name), "__module__", "") for name in cvxpy_qpal.__all__}
    top = {path.stem for path in PACKAGE.glob("*.py")} - {"__init__"}
    assert all(f"cvxpy_qpal.{name}" in homes for name in top)
    assert names_in(PACKAGE) == LEVEL.keys() - {"__init__"}


def test_solvers_holds_engines_and_what_they_share():
    assert names_in(PACKAGE / "solvers") == ENGINES | {"engine", "interior"}


def test_missing_and_stale_builds_say_how_to_build(tmp_path):
    (tmp_path / "kernel.pxd").write_text("cdef int f()")
    (tmp_path / "kernel.py").write_text("def f(): return 1")
    with pytest.raises(ImportError, match="not compiled.*pip install"):
        require_fresh_build(tmp_path)
    (tmp_path / f"kernel{EXTENSION_SUFFIXES[0]}").touch()
    write_stamp(tmp_path, tmp_path)
    require_fresh_build(tmp_path)
    (tmp_path / "kernel.py").write_text("def f(): return 2")
    with pytest.raises(ImportError, match="changed since.*pip install"):
        require_fresh_build(tmp_path)
