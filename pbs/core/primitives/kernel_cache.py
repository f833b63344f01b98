"""The disk cache of compiled kernels.

There is one file per kernel, signature and processor, and each file begins with a checksum of its contents. This
replaces numba's cache files, which have three problems:

- They are not invalidated when a function that the kernel calls is edited in another file.
- A truncated file makes every later run fail.
- Two processes that write the index at the same time can pair a signature with the wrong code.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

from pbs.cache import cache_folder, writable_cache

_PACKAGE = Path(__file__).parent.parent.parent
_CONSTANTS = ("model/limits.py", "model/operators.py")  # The values in these files are compiled into kernels.
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NAME_DIGITS = 16  # The number of hexadecimal digits of a hash that go into a file or folder name.


def kernel_sources() -> list[Path]:
    """Return every source file that can affect the compiled code."""
    core_files = sorted((_PACKAGE / "core").rglob("*.py"))
    return core_files + [_PACKAGE / name for name in _CONSTANTS]


def _folder_name() -> str:
    """Return a folder name that changes with the kernel sources, the numba and Python versions, and bounds checking."""
    versions = f"{numba.__version__} {sys.implementation.cache_tag} {os.environ.get('NUMBA_BOUNDSCHECK')}"
    digest = hashlib.sha256(versions.encode())
    for source in kernel_sources():
        digest.update(source.read_bytes())
    return f"kernels/{digest.hexdigest()[:_NAME_DIGITS]}"


_FOLDER_NAME = _folder_name()
KERNEL_FOLDER = writable_cache(_FOLDER_NAME)  # Newly compiled kernels are written here.
# The usual cache is searched even if it is read-only, because it may have been filled earlier.
SEARCH_FOLDERS = (KERNEL_FOLDER, cache_folder() / _FOLDER_NAME)


class KernelFiles:
    """The cache files of one kernel, as a replacement for numba's ``IndexDataCacheFile``.

    Files are read from any of ``folders``, and written to the first.
    """

    last_write_error: OSError | None = None  # The latest reason why any kernel could not be stored.

    def __init__(self, kernel: str, folders: Sequence[Path]) -> None:
        self.kernel = kernel
        self.folders = folders

    def _file_name(self, key: Any) -> str:
        key_hash = hashlib.sha256(repr(key).encode()).hexdigest()
        return f"{self.kernel}-{key_hash[:_NAME_DIGITS]}"

    def load(self, key: Any) -> Any:
        """Return the code stored under ``key``. If no intact file has it, return None, which makes numba compile."""
        for folder in self.folders:
            with contextlib.suppress(OSError):
                content = (folder / self._file_name(key)).read_bytes()
                checksum = content[:_CHECKSUM_BYTES]
                body = content[_CHECKSUM_BYTES:]
                if hashlib.sha256(body).digest() != checksum:
                    continue
                stored_key, code = pickle.loads(body)
                if stored_key == key:
                    return code
        return None

    def save(self, key: Any, code: Any) -> None:
        """Store the code atomically. A write error is only noted, so that the kernel runs even if the disk is full."""
        body = dumps((key, code))
        folder = self.folders[0]
        temporary = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(hashlib.sha256(body).digest() + body)
            temporary.replace(folder / self._file_name(key))
        except OSError as error:
            KernelFiles.last_write_error = error
            with contextlib.suppress(OSError):
                temporary.unlink()
