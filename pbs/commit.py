"""Find the git commit that this copy of pbs comes from.

In a checkout, git is asked. A wheel or an sdist has no repository, so ``build_hook.py`` stores the answer in it.
That hook runs this file before any dependency is installed, so it may import only the standard library.
"""

import hashlib
import os
import subprocess
import tomllib
from pathlib import Path

# This file is in wheels and sdists, and never in a checkout. It holds the commit and a digest of the modules.
RECORD_FILE = "pbs/commit.txt"
_CHANGES_SUFFIX = "+changes"
_PROJECT_NAME = "parallel-batch-scheduling"
_PACKAGED_FOLDERS = ("pbs", "tasks")
_GIT_TIMEOUT_SECONDS = 30  # A sweep must not wait for ever on a stalled network file system.


def find_commit(root: Path) -> str | None:
    """Return the full hash of the commit, or None if it is unknown. ``root`` is the folder that holds ``pbs/``.

    The hash is followed by "+changes" if the source differs from that commit.
    """
    try:
        if (root / RECORD_FILE).exists():
            return _recorded_commit(root)
        if _is_checkout_of_pbs(root):
            return _checked_out_commit(root)
    except (OSError, ValueError, subprocess.SubprocessError):
        pass  # For example, git is not installed, or it refuses a repository that belongs to another user.
    return None


def record_text(commit: str, root: Path) -> str:
    """Return what a build of ``root`` stores in ``RECORD_FILE``."""
    return f"{commit}\n{_digest_of_modules(root)}\n"


def _recorded_commit(root: Path) -> str:
    """Return the commit that the build stored, marked as changed if a module has been edited since."""
    commit, digest = (root / RECORD_FILE).read_text("ascii").split()
    if digest == _digest_of_modules(root):
        return commit
    return commit.removesuffix(_CHANGES_SUFFIX) + _CHANGES_SUFFIX


def _digest_of_modules(root: Path) -> str:
    """Return a hash of the names and contents of the modules that a wheel installs."""
    names = sorted(path.relative_to(root).as_posix() for path in root.glob("pbs/**/*.py"))
    digest = hashlib.sha256()
    for name in names:
        if name != "pbs/build_hook.py":
            digest.update(name.encode() + (root / name).read_bytes())
    return digest.hexdigest()


def _is_checkout_of_pbs(root: Path) -> bool:
    """Return whether ``root`` is the top folder of a repository of this project.

    git searches the parent folders too, so inside a user's own repository it would name that repository's commit.
    """
    if not (root / ".git").exists():
        return False
    settings = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))
    if settings.get("project", {}).get("name") != _PROJECT_NAME:
        return False
    path_from_top = _git(root, "rev-parse", "--show-prefix")
    return path_from_top == ""


def _checked_out_commit(root: Path) -> str:
    """Return the commit of a checkout, marked as changed if a tracked file differs or a source file is new.

    Untracked files outside the packaged folders, such as job tables and results, do not count.
    """
    commit = _git(root, "rev-parse", "--verify", "HEAD")
    changed_files = _git(root, "status", "--porcelain", "--untracked-files=no")
    new_source_files = _git(root, "ls-files", "--others", "--exclude-standard", "--", *_PACKAGED_FOLDERS)
    if changed_files or new_source_files:
        return commit + _CHANGES_SUFFIX
    return commit


def _git(root: Path, *arguments: str) -> str:
    """Run a git command in ``root`` and return its output."""
    # Variables such as GIT_DIR, which git sets for its hooks, would select another repository.
    variables = {
        name: value
        for name, value in os.environ.items()
        if name.startswith("GIT_CONFIG") or not name.startswith("GIT_")
    }
    # Without this option, `git status` locks the index, and the user's own git commands could fail during a sweep.
    command = ["git", "--no-optional-locks", *arguments]
    output = subprocess.check_output(
        command,
        cwd=root,
        env=variables,
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        timeout=_GIT_TIMEOUT_SECONDS,
    )
    return os.fsdecode(output).strip()
