"""The memory limit under the layouts of control groups that Linux systems have."""

import sys
from math import inf

import pytest

from cvxpy_qpal.linalg import cgroups
from cvxpy_qpal.linalg.resources import memory_limit

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX paths")

GROUPS, MOUNTS = "/proc/self/cgroup", "/proc/self/mountinfo"
V2, V1 = "/sys/fs/cgroup", "/sys/fs/cgroup/memory"
LIMITED_TO_1000 = {
    "container": {GROUPS: "0::/\n", f"{V2}/memory.max": "1000\n"},
    "version 2, an ancestor is the least": {
        GROUPS: "0::/slurm/job/step\n",
        MOUNTS: f"30 23 0:26 / {V2} rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n",
        f"{V2}/slurm/memory.max": "3000\n",
        f"{V2}/slurm/job/memory.max": "1000\n",
        f"{V2}/slurm/job/step/memory.max": "max\n",
        f"{V2}/slurm/other/memory.max": "10\n",
    },
    "version 1 beside version 2": {
        GROUPS: "5:cpu,cpuacct:/other\n4:memory:/slurm/job\n0::/\n",
        f"{V1}/memory.limit_in_bytes": "9223372036854771712\n",
        f"{V1}/slurm/memory.limit_in_bytes": "1000\n",
        f"{V1}/slurm/job/memory.limit_in_bytes": "2000\n",
        f"{V1}/other/memory.limit_in_bytes": "10\n",
    },
    "version 1, only the own group is mounted": {
        GROUPS: "4:memory:/docker/abc\n",
        MOUNTS: f"40 30 0:33 /docker/abc {V1} ro - cgroup cgroup rw,memory\n",
        f"{V1}/memory.limit_in_bytes": "1000\n",
    },
    "version 1, a hidden ancestor": {
        GROUPS: "4:memory:/\n",
        f"{V1}/memory.limit_in_bytes": "2000\n",
        f"{V1}/memory.stat": "cache 10\nhierarchical_memory_limit 1000\n",
    },
    "mounted elsewhere": {
        GROUPS: "0::/a:b.scope\n",
        MOUNTS: "30 23 0:26 / /my\\040groups rw - cgroup2 none rw\n",
        "/my groups/a:b.scope/memory.max": "1000\n",
    },
}
UNLIMITED = {
    "no control groups": {},
    "no limit": {GROUPS: "0::/a\n", f"{V2}/a/memory.max": "max\n"},
    "outside the namespace": {GROUPS: "0::/../a\n", f"{V2}/memory.max": "1000\n"},
    "garbled": {GROUPS: "?\n0::/\n", MOUNTS: "?\n", f"{V2}/memory.max": "?\n"},
}


@pytest.mark.parametrize("files", LIMITED_TO_1000.values(), ids=LIMITED_TO_1000)
def test_the_least_limit_on_the_path_holds(monkeypatch, files):
    monkeypatch.setattr(cgroups, "read", lambda path: files.get(str(path), ""))
    assert memory_limit() == 1000


@pytest.mark.parametrize("files", UNLIMITED.values(), ids=UNLIMITED)
def test_without_a_limit_the_machine_s_memory_holds(monkeypatch, files):
    monkeypatch.setattr(cgroups, "read", lambda path: files.get(str(path), ""))
    assert cgroups.cgroup_limit() == inf and 1e8 < memory_limit() < inf


def test_a_missing_file_reads_as_empty(tmp_path):
    assert cgroups.read(tmp_path / "memory.max") == ""
