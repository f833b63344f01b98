"""Reading text in any encoding, and writing files so that a failure leaves the old file intact."""

import codecs
import contextlib
import os
import re
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from pbs.arguments import argument
from pbs.errors import InputError, warn, warnings_so_far
from pbs.formats.code_pages import guess_code_page
from pbs.formats.files_in_use import open_for_reading, probe_file, reason_for, reason_from_lock_file
from pbs.model.limits import MAX_FILE_BYTES
from pbs.write_probe import probe_folder, temporary_path_in

FilePath = str | os.PathLike[str]

BYTES_PER_MB = 2**20
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF16_SAMPLE_BYTES = 400  # UTF-16 without a mark is recognised by the zeros among this many bytes.
_DOS_END_OF_FILE = "\x1a"
# On Windows, a virus scanner or a sync program holds a file for a moment. These are the pauses between attempts.
_RETRY_SECONDS = (0.05, 0.2, 0.5) if sys.platform == "win32" else ()


class WriteError(InputError):
    """A file cannot be written in this place, whatever its contents."""

    @classmethod
    def of(cls, path: Path, reason: str) -> "WriteError":
        return cls(f"cannot write {path}: {reason}")


def read_bytes(path: Path) -> bytes:
    """Return the contents of a file. Raise ``InputError`` if it cannot be read or is too large."""
    try:
        size = path.stat().st_size
        data = b""
        if size <= MAX_FILE_BYTES:
            with open_for_reading(path) as file:
                data = file.read(size or MAX_FILE_BYTES + 1)  # A pipe reports a size of 0.
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason_for(error)}") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // BYTES_PER_MB} MB")
    return data


def read_text(path: Path) -> str:
    """Return the text of a file, whose encoding is detected."""
    text, _ = decode(read_bytes(path), str(path))
    return text


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, with every line end as a line feed, and a description of its encoding for the user.

    A byte order mark decides the encoding. Without one, it is detected unless it is given. ``source`` names the file
    in messages.
    """
    encoding = _marked_encoding(data) or encoding or _detect_unicode_encoding(data)
    if encoding is None:
        encoding = _guess_encoding(data, source)
        description = f"{encoding} (detected; {argument('encoding')} sets another)"
    else:
        description = encoding
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{argument('encoding', encoding)}: there is no such encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        advice = f"Name the encoding with {argument('encoding')}"
        raise InputError(f"{source}, line {line}: not {encoding} text. {advice}") from None
    if "\0" in text:
        raise InputError(f"{source} is not a text file. If it is, name its encoding with {argument('encoding')}")
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n"), description


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _guess_encoding(data: bytes, source: str) -> str:
    """Return the most likely code page, and warn if another is almost as likely."""
    code_page, rival, word = guess_code_page(data)
    if rival:
        message = (
            f"{source} does not state its encoding. It is read as {code_page}, which gives "
            f"{word.decode(code_page, 'replace')!r}, but {rival} would give {word.decode(rival, 'replace')!r}. "
            f"Say {argument('encoding', code_page)} or {argument('encoding', rival)}, or save the file as CSV UTF-8"
        )
        if message not in warnings_so_far():  # A file is decoded once to detect its format, and again to read it.
            warn(message)
    return code_page


def _detect_unicode_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding of data without a byte order mark, or None if it seems to be in a code page."""
    # In UTF-16, one of the two bytes of every ASCII character is zero.
    head = data[:_UTF16_SAMPLE_BYTES]
    if head.count(0) > len(head) / 4:
        zeros_come_second = head[1::2].count(0) > head[0::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"

    # A few invalid bytes among valid UTF-8 characters are damage to report, and not a sign of another encoding.
    text = data.decode("utf-8", "surrogateescape")
    invalid_bytes = len(re.findall("[\udc80-\udcff]", text))
    valid_non_ascii = len(text) - len(text.encode("ascii", "ignore")) - invalid_bytes
    return "utf-8" if 2 * invalid_bytes <= valid_non_ascii else None


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file atomically: a reader sees either the old contents or all of the new."""
    path = path.resolve()
    temporary = temporary_path_in(path.parent)
    try:
        if path.exists() and not path.is_file():  # A device must be written to, not replaced.
            path.write_bytes(data)
            return
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _retry_if_denied(lambda: temporary.replace(path))
    except OSError as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise WriteError.of(path, _reason_for_failed_write(path, error)) from None


def _retry_if_denied(action: Callable[[], object]) -> None:
    for pause in _RETRY_SECONDS:
        try:
            action()
            return
        except PermissionError:
            time.sleep(pause)
    action()


def _reason_for_failed_write(path: Path, error: OSError) -> str:
    """Return why a file was not replaced. Windows says only "access denied" there, but says more on opening it."""
    if isinstance(error, PermissionError) and os.path.isfile(path):
        try:
            probe_file(path)
        except OSError as probe_error:
            return reason_for(probe_error)
    return reason_for(error)


def make_folder(path: Path) -> None:
    """Create a folder and its parents, unless it exists. Raise ``InputError`` if that fails."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None


def require_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Raise ``InputError`` if ``path`` cannot be written, is open in another program, or is one of ``inputs``.

    Commands call this before they begin, so that no work is lost to a bad output path.
    """
    for input_path in filter(None, inputs):
        if _is_same_file(path, input_path):
            raise InputError(f"{path} would overwrite {input_path}, which this command also uses: choose another name")
    if os.path.isdir(path):
        raise WriteError.of(path, "it is a folder")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise WriteError.of(path, "it is read-only")
    if os.path.isfile(path):
        _require_not_in_use(path)
    folder = path.resolve().parent
    try:
        probe_folder(folder)
    except OSError as error:
        raise WriteError.of(path, f"{reason_for(error)} ({folder})") from None


def _require_not_in_use(path: Path) -> None:
    try:
        _retry_if_denied(lambda: probe_file(path))
    except OSError as error:
        raise WriteError.of(path, reason_for(error)) from None
    if reason := reason_from_lock_file(path.resolve()):
        raise WriteError.of(path, reason)


def _is_same_file(first: Path, second: Path) -> bool:
    if first.resolve() == second.resolve():
        return True
    return first.exists() and second.exists() and first.samefile(second)
