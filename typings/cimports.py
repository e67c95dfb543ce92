"""A mypy plugin that gives the names under `cython.cimports` their types.

To Cython, `cython.cimports.x` is the module x together with its .pxd file. To mypy it does not
exist, so each run begins by writing a stub for it: all of x, and the types that only the .pxd has.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from mypy.plugin import Plugin

ROOT = Path(__file__).parents[1]
STUBS = Path(__file__).parent / "cython" / "cimports"


def declarations(header: str) -> Iterator[str]:
    """The memoryviews, arrays, enums, structs and inline functions of a .pxd file, in Python."""
    for item, size, name in re.findall(r"^ctypedef (\w+)\[(.*)\] (\w+)$", header, re.MULTILINE):
        yield f"{name} = cython.{'View' if size == '::1' else 'pointer'}[cython.{item}]"
    block = r"^cp?def (enum|struct) ?(\w*):\n((?:    .*\n)+)"
    for kind, name, body in re.findall(block, header, re.MULTILINE):
        yield from (struct if kind == "struct" else enum)(name, body)
    for kind, name, taken in re.findall(r"^cdef inline (\w+) (\w+)\((.*)\)", header, re.MULTILINE):
        arguments = re.sub(r"([\w*]+) (\w+)", lambda one: f"{one[2]}: {python_type(one[1])}", taken)
        yield f"def {name}({arguments}) -> {python_type(kind)}: ..."


def python_type(kind: str) -> str:
    if kind.endswith("*"):
        return f"cython.pointer[{python_type(kind[:-1])}]"
    is_own = kind[0].isupper() and kind != "Py_ssize_t"
    return "None" if kind == "void" else kind if is_own else f"cython.{kind}"


def enum(name: str, body: str) -> Iterator[str]:
    members = re.findall(r"[A-Z]\w*", body)
    if name:
        yield f"class {name}(enum.IntEnum):"
        yield from (f"    {member} = {value}" for value, member in enumerate(members))
    else:
        yield from (f"{member}: int" for member in members)


def struct(name: str, body: str) -> Iterator[str]:
    yield f"@dataclasses.dataclass\nclass {name}(cython.Struct):"
    for kind, *fields in (re.findall(r"[\w*]+", line) for line in body.splitlines()):
        yield from (f"    {field}: {python_type(kind)}" for field in fields)


def write_stubs() -> None:
    stubs = {}
    for header in (ROOT / "cvxpy_qpal").rglob("*.pxd"):
        module = header.relative_to(ROOT).with_suffix("")
        lines = ["import dataclasses, enum, cython", f"from {'.'.join(module.parts)} import *"]
        stubs[STUBS / module.with_suffix(".pyi")] = [*lines, *declarations(header.read_text())]
    for stale in set((STUBS / "cvxpy_qpal").rglob("*.pyi")) - set(stubs):
        stale.unlink()
    for path, lines in stubs.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n")


def plugin(version: str) -> type[Plugin]:
    write_stubs()
    return Plugin
