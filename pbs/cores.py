"""The number of cores that this process may use."""

import math
import os
from pathlib import Path

# These environment variables limit the numerical libraries of a process to one thread.
SINGLE_THREAD_ENVIRONMENT = {
    name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
}
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def local_cores() -> int:
    """Return the number of cores that this process may run on, or fewer if a container limits its CPU time."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = cpu_quota(_CGROUP_ROOT, _CGROUP_MEMBERSHIP)
    return max(1, int(min(allowed, quota)))


def cpu_quota(root: Path, membership: Path) -> float:
    """Return the smallest CPU quota, in cores, of this process's control groups and their parents.

    ``membership`` is the file that lists the process's groups. If no group has a quota, the result is infinite.
    """
    smallest = math.inf
    for line in _read_or_empty(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        path = Path(group.lstrip("/"))
        for folder in (path, *path.parents):
            smallest = min(smallest, _group_quota(root, folder, controllers))
    return smallest


def _group_quota(root: Path, group: Path, controllers: str) -> float:
    """Return the CPU quota of one control group in cores, or infinity if it has none."""
    if not controllers:  # Version 2 of control groups lists no controllers.
        words = _read_or_empty(root / group / "cpu.max").split()
    elif "cpu" in controllers.split(","):
        folder = root / "cpu" / group
        words = [_read_or_empty(folder / "cpu.cfs_quota_us"), _read_or_empty(folder / "cpu.cfs_period_us")]
    else:
        return math.inf
    if len(words) != 2 or not all(word.isdigit() for word in words):  # An unlimited group has "max" or "-1".
        return math.inf
    quota, period = words
    return int(quota) / int(period)


def _read_or_empty(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
