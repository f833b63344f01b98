"""Noticing that a file is open in another program, such as Excel, and reading it all the same.

Windows knows which files are open, and refuses to replace them. Other systems do not, so there the only sign is the
lock file that a spreadsheet program puts beside its document. The program would later save its old copy over ours.
"""

import os
import sys
import time
from pathlib import Path
from typing import BinaryIO

_EXCEL_LOCK = "~${name}"
_LIBREOFFICE_LOCK = ".~lock.{name}#"
# A program that crashes leaves its lock file behind. One that is older than a long shift is taken for such a leftover.
_MAX_LOCK_AGE_SECONDS = 12 * 3600

# These are constants of the Windows function CreateFile.
_READ = 0x8000_0000
_WRITE = 0x4000_0000
_DELETE = 0x0001_0000
_SHARE_EVERYTHING = 0x7
_OPEN_EXISTING = 3
_INVALID_HANDLE = -1
_IN_USE_ERRORS = (32, 33)  # ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION


def reason_for(error: OSError) -> str:
    """Return why a file could not be used, for an error message."""
    if getattr(error, "winerror", None) in _IN_USE_ERRORS:
        return "it is open in another program, such as Excel. Close it, and try again"
    return error.strerror or str(error)


def open_for_reading(path: Path) -> BinaryIO:
    """Open a file, even if another program has reserved the right to delete it, as Excel does in synced folders."""
    try:
        return path.open("rb")
    except PermissionError:
        if sys.platform != "win32":
            raise
        return os.fdopen(_open_shared(path, _READ), "rb")


def probe_file(path: Path) -> None:
    """Open a file as if to replace it, and so raise ``OSError`` if that is not allowed. The file is not changed."""
    descriptor = _open_shared(path, _WRITE | _DELETE) if sys.platform == "win32" else os.open(path, os.O_WRONLY)
    os.close(descriptor)


def _open_shared(path: Path, access: int) -> int:
    """Return a descriptor of a file on Windows that leaves other programs all their rights.

    Python's own ``open`` does not share the right to delete, and its error does not tell a file in use from a forbidden
    one.
    """
    if sys.platform != "win32":
        raise NotImplementedError
    else:  # mypy checks this branch only for Windows.
        import ctypes
        import msvcrt
        from ctypes import wintypes

        create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        create_file.restype = wintypes.HANDLE
        handle = create_file(str(path), wintypes.DWORD(access), _SHARE_EVERYTHING, None, _OPEN_EXISTING, 0, None)
        if handle == wintypes.HANDLE(_INVALID_HANDLE).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT)


def reason_from_lock_file(path: Path) -> str | None:
    """Return a message if a recent lock file shows that a spreadsheet program has the file open."""
    patterns = {"LibreOffice": _LIBREOFFICE_LOCK}
    if sys.platform != "win32":  # On Windows, Excel holds the file itself, so its lock file alone is a leftover.
        patterns["Excel"] = _EXCEL_LOCK
    for program, pattern in patterns.items():
        lock = path.with_name(pattern.format(name=path.name))
        try:
            age = time.time() - lock.stat().st_mtime
        except OSError:
            continue
        if abs(age) < _MAX_LOCK_AGE_SECONDS:  # The clock of a file server may be ahead of ours.
            return f"it is open in {program}. Close it, and try again. If nobody has it open, delete the file {lock}"
    return None
