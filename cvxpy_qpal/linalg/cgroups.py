"""The memory limit of Linux control groups, which containers, Slurm and systemd set."""

import re
from collections.abc import Iterator
from math import inf
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class Mount(NamedTuple):
    """The group `root` and those below it, shown at `folder`."""

    version: int
    root: PurePosixPath
    folder: Path


USUAL_MOUNTS = (
    Mount(2, PurePosixPath("/"), Path("/sys/fs/cgroup")),
    Mount(1, PurePosixPath("/"), Path("/sys/fs/cgroup/memory")),
)


def cgroup_limit() -> float:
    """The least limit in bytes of this process's group and its ancestors; infinite if none."""
    mounts = list(memory_mounts()) or USUAL_MOUNTS
    limits = [
        limit_at(folder, version)
        for version, group in own_groups()
        for mount in mounts
        if mount.version == version
        for folder in lineage(group, mount)
    ]
    return min(limits, default=inf)


def own_groups() -> Iterator[tuple[int, PurePosixPath]]:
    """The version and the path of each group that may limit this process's memory."""
    for controllers, path in re.findall(r"^\d+:(.*?):(.*)$", read("/proc/self/cgroup"), re.M):
        if not controllers:
            yield 2, PurePosixPath(path)
        elif "memory" in controllers.split(","):
            yield 1, PurePosixPath(path)


def memory_mounts() -> Iterator[Mount]:
    line = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, folder, kind, options in re.findall(line, read("/proc/self/mountinfo"), re.M):
        if kind == "cgroup2" or "memory" in options.split(","):
            version = 2 if kind == "cgroup2" else 1
            yield Mount(version, PurePosixPath(unescaped(root)), Path(unescaped(folder)))


def lineage(group: PurePosixPath, mount: Mount) -> list[Path]:
    """The folders of the group and of those of its ancestors that the mount shows."""
    if not group.is_relative_to(mount.root):
        return []
    below = group.relative_to(mount.root)
    if ".." in below.parts:  # the group is outside this process's namespace
        return []
    return [mount.folder / path for path in (below, *below.parents)]


def limit_at(folder: Path, version: int) -> float:
    """Version 1 also gives the limit inherited from ancestors that a container cannot see."""
    if version == 2:
        values = read(folder / "memory.max").split()
    else:
        values = read(folder / "memory.limit_in_bytes").split()
        values += re.findall(r"hierarchical_memory_limit (\d+)", read(folder / "memory.stat"))
    return min((int(value) for value in values if value.isdecimal()), default=inf)


def unescaped(path: str) -> str:
    """The table of mounts writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def read(path: str | Path) -> str:
    try:
        return Path(path).read_text(errors="surrogateescape")
    except OSError:
        return ""
