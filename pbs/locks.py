"""File locks that do not fail on a file system without locking, which many clusters have."""

import contextlib
import hashlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from pbs.cache import private_temporary_folder

_POLL_SECONDS = 0.005  # A waiting process tries the lock again after this time.
_NO_TIMEOUT = -1  # This tells filelock to wait for as long as it takes.


@contextlib.contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a lock for the duration of a block, and yield whether other computers see the lock.

    If ``path`` cannot be locked, a file on this computer is locked instead. If that fails too, the block runs without
    a lock. A lock may therefore save work, but no result may depend on it.

    Raises ``Timeout`` if the lock is taken and ``wait`` is false.
    """
    with contextlib.ExitStack() as stack:
        is_shared = _try_to_lock(stack, path, wait)
        if not is_shared:
            name = hashlib.sha256(bytes(path.resolve())).hexdigest()[:16]
            _try_to_lock(stack, private_temporary_folder() / f"{name}.lock", wait)
        yield is_shared


def _try_to_lock(stack: contextlib.ExitStack, path: Path, wait: bool) -> bool:
    """Lock ``path`` until ``stack`` closes. Return False if the file system cannot lock it."""
    timeout = _NO_TIMEOUT if wait else 0
    try:
        stack.enter_context(FileLock(path).acquire(timeout=timeout, poll_interval=_POLL_SECONDS))
    except Timeout:  # It is an OSError too, but it means that locking works.
        raise
    except (OSError, NotImplementedError):
        return False
    return True
