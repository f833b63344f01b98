"""Where and with what a run was made."""

import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pbs


def cpu_model() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


@cache
def provenance() -> dict[str, str]:
    versions = {"pbs": pbs.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numba", "numpy", "ray", "pyarrow")}
    return {"host": platform.node(), "cpu_model": cpu_model(), "versions": json.dumps(versions)}
