"""pbs installs, and solves, on platforms for which Ray or pyarrow is not built."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.processes import ROOT, environment

LINUX = ("linux", "x86_64")
LINUX_ON_ARM = ("linux", "aarch64")
WINDOWS = ("win32", "AMD64")
WINDOWS_ON_ARM = ("win32", "ARM64")
MAC = ("darwin", "arm64")
INTEL_MAC = ("darwin", "x86_64")
PLATFORMS = [LINUX, LINUX_ON_ARM, WINDOWS, WINDOWS_ON_ARM, MAC, INTEL_MAC]
EXAMPLE = ("example", "--machines", "3", "--capacity", "4", "--iterations", "2")


def requirements_on(platform, python):
    """Return the requirements that a plain install has on a platform, as (name, versions) pairs."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    markers = {"sys_platform": platform[0], "platform_machine": platform[1], "python_version": python}
    requirements = map(Requirement, project["dependencies"])
    return [(each.name, each.specifier) for each in requirements if not each.marker or each.marker.evaluate(markers)]


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14", "3.15", "3.16"])
def test_a_plain_install_asks_for_exactly_the_packages_that_have_wheels(platform, python):
    requirements = requirements_on(platform, python)
    names = [name for name, _ in requirements]
    # These are the wheels of Ray 2.61, pyarrow 27 and numba 0.68 on PyPI.
    has_ray = platform in (LINUX, LINUX_ON_ARM, WINDOWS, MAC) and python in ("3.11", "3.12", "3.13", "3.14")
    assert ("ray" in names) == has_ray
    assert ("pyarrow" in names) == (platform != WINDOWS_ON_ARM)
    (numba_versions,) = [versions for name, versions in requirements if name == "numba"]
    assert ("0.62.1" in numba_versions) == (platform == INTEL_MAC)
    assert ("0.68.1" in numba_versions) == (platform != INTEL_MAC)


def run_without(modules, *arguments, status=0):
    """Run the command in a process in which the modules cannot be found, and return its standard error."""
    script = f"import sys; sys.modules.update(dict.fromkeys({modules})); from pbs.cli.app import main; main()"
    command = [sys.executable, "-c", script, *arguments]
    process = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert process.returncode == status, process.stderr
    assert "Traceback" not in process.stderr
    return process.stderr


def test_a_plan_is_made_and_checked_without_ray_and_pyarrow():
    run_without(["ray", "pyarrow"], "solve", *EXAMPLE, "--out", "plan.xlsx", "--gantt", "plan.html")
    run_without(["ray", "pyarrow"], "check", "example", "plan.xlsx", "--machines", "3", "--capacity", "4")


@pytest.mark.parametrize(
    "command",
    [
        ("sweep", "--algos", "ils", "--instances", "demo", "--sample", "1", "--iterations", "1"),
        ("calibrate", "--algo", "ils", "--instances", "demo", "--sample", "4", "--iterations", "1", "--trials", "2"),
        ("solve", *EXAMPLE, "--islands", "64"),
    ],
)
def test_what_needs_ray_says_so(command):
    error = run_without(["ray"], *command, status=2)
    assert "need Ray, which is not installed" in error
    assert "pip install ray" in error


def test_a_parquet_plan_is_refused_before_the_search_without_pyarrow():
    error = run_without(["pyarrow"], "solve", *EXAMPLE, "--out", "plan.parquet", status=2)
    assert "need pyarrow" in error
    assert "Read" not in error
    assert not Path("plan.parquet").exists()


@pytest.mark.parametrize("command", [("report",), ("status",), ("sweep", "--algos", "ils")])
def test_experiments_say_that_they_need_pyarrow(command):
    assert "need pyarrow" in run_without(["pyarrow"], *command, status=2)
