"""Compiled kernels on disk: one file for each kernel, signature and processor, which begins with its own checksum.

numba's own files will not do. They miss an edit to a callee in another file, a cut one breaks every later run, and
two processes that write its index at once can pair a signature with the wrong code.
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
_CONSTANTS = ("model/limits.py", "model/operators.py")  # their values are compiled into kernels
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel_sources() -> list[Path]:
    return [*sorted((_PACKAGE / "core").rglob("*.py")), *(_PACKAGE / name for name in _CONSTANTS)]


def _folder_name() -> str:
    versions = f"{numba.__version__} {sys.implementation.cache_tag} {os.environ.get('NUMBA_BOUNDSCHECK')}"
    digest = hashlib.sha256(versions.encode())
    for source in kernel_sources():
        digest.update(source.read_bytes())
    return f"kernels/{digest.hexdigest()[:16]}"


_NAME = _folder_name()
KERNEL_FOLDER = writable_cache(_NAME)
FOLDERS = (KERNEL_FOLDER, cache_folder() / _NAME)  # a read-only cache may have been filled before


class KernelFiles:
    """Stands in for numba's ``IndexDataCacheFile``. It writes to the first of ``folders``, and reads from any."""

    def __init__(self, kernel: str, folders: Sequence[Path]) -> None:
        self.kernel = kernel
        self.folders = folders

    def _file_name(self, key: Any) -> str:
        return f"{self.kernel}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"

    def load(self, key: Any) -> Any:
        """None makes numba compile."""
        for folder in self.folders:
            with contextlib.suppress(OSError):
                content = (folder / self._file_name(key)).read_bytes()
                checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(body).digest() != checksum:
                    continue
                stored_key, code = pickle.loads(body)
                if stored_key == key:
                    return code
        return None

    def save(self, key: Any, code: Any) -> None:
        """On a full disk, the kernel still runs."""
        body = dumps((key, code))
        temporary = self.folders[0] / f"{uuid.uuid4().hex}.tmp"
        try:
            self.folders[0].mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(hashlib.sha256(body).digest() + body)
            temporary.replace(self.folders[0] / self._file_name(key))
        except OSError:
            with contextlib.suppress(OSError):
                temporary.unlink()
