"""How many cores this process may use."""

import math
import os
from pathlib import Path

ONE_THREAD = {name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")}
_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def local_cores() -> int:
    """Those that it may run on, or fewer under a container's CPU quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(allowed, cpu_quota(_GROUPS, _MEMBERSHIP))))


def cpu_quota(root: Path, membership: Path) -> float:
    """In cores: the least of this process's control groups and of their parents. Infinite if there is none."""
    quotas = []
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        path = Path(group.lstrip("/"))
        for folder in (path, *path.parents):
            if not controllers:  # version 2
                quotas.append(_text(root / folder / "cpu.max").split())
            elif "cpu" in controllers.split(","):
                quotas.append([_text(root / "cpu" / folder / f"cpu.cfs_{name}_us") for name in ("quota", "period")])
    limited = [quota for quota in quotas if len(quota) == 2 and all(word.isdigit() for word in quota)]
    return min((int(quota) / int(period) for quota, period in limited), default=math.inf)


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
