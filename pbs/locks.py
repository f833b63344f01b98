"""File locks that do not fail where the file system has none, as on many clusters."""

import contextlib
import hashlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from pbs.cache import private_temporary_folder

_POLL_SECONDS = 0.005


@contextlib.contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Hold a lock, and give whether other machines see it. Raises ``Timeout`` if it is taken and ``wait`` is false.

    Where ``path`` cannot be locked, a file on this machine stands in, and failing that nothing does. So a lock may
    save work, but no result may depend on it.
    """
    with contextlib.ExitStack() as held:
        is_shared = _acquire(held, path, wait)
        if not is_shared:
            name = hashlib.sha256(bytes(path.resolve())).hexdigest()[:16]
            _acquire(held, private_temporary_folder() / f"{name}.lock", wait)
        yield is_shared


def _acquire(held: contextlib.ExitStack, path: Path, wait: bool) -> bool:
    try:
        held.enter_context(FileLock(path).acquire(timeout=-1 if wait else 0, poll_interval=_POLL_SECONDS))
    except Timeout:
        raise
    except (OSError, NotImplementedError):
        return False
    return True
