"""Compile every module that has a .pxd file beside it.

QPPAL_BOUNDS_CHECK=1 in the environment builds with index checks on every array access.
"""

import os
import runpy
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("cvxpy_qpal")
RUNTIME = "cvxpy_qpal.cython_runtime"  # Cython's support code, compiled once for all modules
CHECKED = os.environ.get("QPPAL_BOUNDS_CHECK") == "1"
BUILD = Path("build") / ("checked" if CHECKED else "fast")
JOBS = os.cpu_count() or 1
QUIET = ["-Wno-sign-compare", "-Wno-unused-function"]  # about the C that Cython writes
FAST = ["-g0", "-O2", "-ftree-vectorize", "-fno-math-errno"]
FLAGS = [] if sys.platform == "win32" else FAST + QUIET
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # annotations are for mypy; the .pxd files hold the C types
    "infer_types": True,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "binding": False,
    "auto_pickle": False,
}
stamp = runpy.run_path(str(PACKAGE / "upkeep" / "build_check.py"))


class BuildAndStamp(build_ext):
    """Record which sources were compiled, so that an import can refuse a stale build."""

    def run(self) -> None:
        given = self.build_lib
        folder = PACKAGE if self.inplace else Path(given) / PACKAGE
        if self.inplace:  # pip names a temporary folder, so the next build would start anew
            self.build_lib = str(BUILD / "in_place")
        super().run()
        self.build_lib = given
        stamp["write_stamp"](PACKAGE, folder)


def extensions() -> list[Extension]:
    """One extension a compiled module, after the shared runtime."""
    BUILD.mkdir(parents=True, exist_ok=True)
    sources = {RUNTIME: BUILD / "cython_runtime.c"}
    for header in sorted(PACKAGE.rglob("*.pxd")):
        if header.stem != "__init__":
            sources[".".join(header.with_suffix("").parts)] = header.with_suffix(".py")
    return cythonize(
        [Extension(name, [str(path)], extra_compile_args=FLAGS) for name, path in sources.items()],
        build_dir=str(BUILD),
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=RUNTIME,
        nthreads=JOBS,
    )


if __name__ == "__main__":
    setup(
        ext_modules=extensions(),
        cmdclass={"build_ext": BuildAndStamp},
        options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": JOBS}},
    )
