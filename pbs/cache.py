"""The folders that hold compiled kernels and fetched suites."""

import contextlib
import os
import stat
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from pbs.write_probe import probe_folder


def cache_folder() -> Path:
    """Return the folder that ``PBS_CACHE`` names, or else the user's cache folder."""
    return Path(os.environ.get("PBS_CACHE") or user_cache_path("pbs")).absolute()


def writable_cache(name: str) -> Path:
    """Create and return the subfolder ``name`` of the cache.

    If the cache is read-only, the subfolder goes into the private temporary folder, where later runs find it again.
    """
    folder = cache_folder() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe_folder(folder)
    except OSError:
        folder = private_temporary_folder() / name
        folder.mkdir(parents=True, exist_ok=True)
        probe_folder(folder)  # numba's own test of the folder would not end on Windows.
    return folder


def private_temporary_folder() -> Path:
    """Return a temporary folder that only this user can write to.

    It is normally the same folder each time. Compiled code is loaded from it, so if another user could write to the
    usual folder, a new one is made instead.
    """
    if not hasattr(os, "getuid"):  # On Windows, each user has a temporary folder of their own.
        return Path(tempfile.gettempdir(), "pbs-cache")
    folder = Path(tempfile.gettempdir(), f"pbs-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        others_may_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not others_may_write:
            return folder
    return Path(tempfile.mkdtemp(prefix="pbs-cache-"))
