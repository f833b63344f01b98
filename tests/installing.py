"""Build pbs and install it into new virtual environments, without a network."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from tests.processes import ROOT, environment

# Exactly what a build needs. cluster.yaml sends these to the nodes.
_SOURCE_FOLDERS = ("pbs", "tasks")
_SOURCE_FILES = ("pyproject.toml", "README.md", "LICENSE")
_PRINT_VERSIONS = "from pbs.runner.provenance import provenance; print(provenance()['versions'])"


def run(*command, cwd=None, **extra_variables):
    """Run a command and return its output. It sees none of the user's settings for Python's path, pip or git."""
    variables = {name: value for name, value in environment().items() if not name.startswith(("GIT_", "PIP_"))}
    del variables["PYTHONPATH"]
    variables |= {"PIP_CONFIG_FILE": os.devnull, "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    variables |= extra_variables
    process = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True, timeout=600)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout.strip()


def git(folder, *arguments):
    return run("git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", *arguments, cwd=folder)


def commit_all(folder):
    """Commit everything in the folder, which becomes a repository if it is not one, and return the hash."""
    git(folder, "init")
    git(folder, "add", "--all")
    git(folder, "commit", "--allow-empty", "--message", "Test")
    return git(folder, "rev-parse", "HEAD")


def copy_source(folder):
    """Copy today's source into a new folder that is not a repository, and return the folder."""
    for name in _SOURCE_FOLDERS:
        # commit.txt is there if the tests run in an unpacked sdist.
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "commit.txt"))
    for name in _SOURCE_FILES:
        shutil.copy(ROOT / name, folder)
    (folder / ".gitignore").write_text("__pycache__/\n")
    return folder


def build(source, target, out, **variables):
    """Build the target "wheel" or "sdist" into the new folder ``out``, and return the file."""
    run(sys.executable, "-m", "hatchling", "build", "--target", target, "--directory", out, cwd=source, **variables)
    (archive,) = out.iterdir()
    return archive


class VirtualEnvironment:
    """A new virtual environment that borrows every package of the running one, except pbs."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.python = folder / "bin" / "python"
        self.pbs = folder / "bin" / "pbs"
        (self.site_packages,) = folder.glob("lib/python*/site-packages")

        # Python reads no .pth file in a folder that a .pth file added, so an editable pbs stays out of sight too.
        borrowed = folder / "borrowed"
        borrowed.mkdir()
        for entry in Path(sysconfig.get_path("purelib")).iterdir():
            if entry.name != "pbs" and not entry.name.startswith("parallel_batch_scheduling"):
                (borrowed / entry.name).symlink_to(entry)
        (self.site_packages / "borrowed.pth").write_text(f"{borrowed}\n")

    def install(self, *arguments):
        offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
        run(self.python, "-m", "pip", "install", *offline, "--no-cache-dir", "--no-compile", *arguments)

    def versions(self, **variables):
        """Return what a run made in this environment would store in the column ``versions``."""
        return json.loads(run(self.python, "-c", _PRINT_VERSIONS, **variables))
