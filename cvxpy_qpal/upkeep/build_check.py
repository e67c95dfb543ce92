"""Refuse to run compiled modules that are missing or older than their sources."""

import json
import zlib
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

STAMP = "build_stamp.json"
ADVICE = "In the checkout, run `./run build` or `pip install -e .`; or reinstall cvxpy-qpal."


def fingerprints(package: Path) -> dict[str, int]:
    """A checksum of the source and the header of each compiled module."""
    return {
        header.relative_to(package).with_suffix("").as_posix(): zlib.crc32(
            header.read_bytes() + header.with_suffix(".py").read_bytes()
        )
        for header in sorted(package.rglob("*.pxd"))
    }


def write_stamp(package: Path, folder: Path) -> None:
    """Store the checksums of the sources in `package` beside the extensions in `folder`."""
    (folder / STAMP).write_text(json.dumps(fingerprints(package)))


def require_fresh_build(package: Path) -> None:
    """Raise ImportError unless every extension exists and was built from today's source."""
    stamp = package / STAMP
    built = json.loads(stamp.read_text()) if stamp.exists() else {}
    for module, checksum in fingerprints(package).items():
        if not any((package / (module + suffix)).exists() for suffix in EXTENSION_SUFFIXES):
            raise ImportError(f"cvxpy_qpal/{module}.py is not compiled for this Python. {ADVICE}")
        if built.get(module) != checksum:
            raise ImportError(f"cvxpy_qpal/{module}.py changed since it was compiled. {ADVICE}")
