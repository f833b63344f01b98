"""Describe the machine and the software that made a run.

These facts are stored for the reader of a report. They are not part of a run's identity, so a sweep can be resumed on
another machine, or with another version or commit of pbs.
"""

import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pbs
from pbs.commit import find_commit

_RECORDED_PACKAGES = ("numba", "numpy", "ray", "pyarrow")


@cache
def provenance() -> dict[str, str]:
    """Return the columns ``host``, ``cpu_model`` and ``versions`` of a stored run.

    They are determined once per process, since later edits do not change the code that it has already loaded.
    """
    return {"host": platform.node(), "cpu_model": cpu_model(), "versions": json.dumps(_versions())}


def cpu_model() -> str:
    """Return the processor's model name, or its architecture if the system does not give a name."""
    cpu_info = Path("/proc/cpuinfo")
    if cpu_info.exists():
        for line in cpu_info.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _versions() -> dict[str, str]:
    """Return the versions of pbs, Python and the main dependencies, and the commit of pbs if it is known."""
    versions = {"pbs": pbs.__version__}
    commit = find_commit(Path(pbs.__file__).resolve().parent.parent)
    if commit:
        versions["commit"] = commit
    versions["python"] = platform.python_version()
    for package in _RECORDED_PACKAGES:
        versions[package] = version(package)
    return versions
