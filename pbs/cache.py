"""Where compiled kernels and fetched suites are kept."""

import contextlib
import os
import stat
import tempfile
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """``PBS_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("PBS_CACHE") or user_cache_path("pbs")).absolute()


def writable_cache(name: str) -> Path:
    """A folder of the cache, or under a read-only home one among the temporary files that later runs find again."""
    folder = cache_folder() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = private_temporary_folder() / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def private_temporary_folder() -> Path:
    """The same one each time, unless another user could write to it: code is loaded from here."""
    if not hasattr(os, "getuid"):  # on Windows, the temporary folder is the user's own
        return Path(tempfile.gettempdir(), "pbs-cache")
    folder = Path(tempfile.gettempdir(), f"pbs-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        others_may_write = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not others_may_write:
            return folder
    return Path(tempfile.mkdtemp(prefix="pbs-cache-"))
