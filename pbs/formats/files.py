"""Reading text whatever its encoding, and writing files so that a failure harms nothing."""

import codecs
import os
import re
import tempfile
import uuid
from collections.abc import Iterable
from pathlib import Path

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.code_pages import code_page
from pbs.model.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        data = b""
        if size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                data = file.read(size or MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 2**20} MB")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))[0]


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with every line end as a line feed, and how it was decoded."""
    how = encoding = encoding or _evident_encoding(data)
    if encoding is None:
        encoding = code_page(data)
        how = f"{encoding} (detected; {argument('encoding')} sets another)"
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
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), str(how)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    text = data.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text))
    sound = len(text) - len(text.encode("ascii", "ignore")) - stray
    return "utf-8" if 2 * stray <= sound else None  # a stray byte in UTF-8 is a fault, not another code page


def write_bytes(path: Path, data: bytes) -> None:
    """Replace ``path`` in one step."""
    path = path.resolve()
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not path.is_file():  # a device must be written to, not replaced
            path.write_bytes(data)
            return
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        if os.path.exists(temporary):
            temporary.unlink()
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None


def require_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Fail before the work if its result could not be written, or would replace one of ``inputs``."""
    for other in filter(None, inputs):
        if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
            raise InputError(f"{path} would overwrite {other}, which this command also uses: choose another name")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror} ({path.resolve().parent})") from None
