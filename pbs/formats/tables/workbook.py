"""Files with sheets: which kind one is, by its content, and its rows."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from pbs.errors import InputError
from pbs.formats.files import decode
from pbs.formats.tables import ods, web_page, xls, xlsx
from pbs.formats.tables.marks import Rows
from pbs.model.limits import MAX_UNPACKED_BYTES

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(rb"[\xef\xbb\xbf\xff\xfe\s]*<(?:\?xml|!doctype|!--|html|head|meta|style|body|table|div)\b", re.I)
_SAVE_AS = "save it as .xlsx or .csv"


def workbook_kind(data: bytes) -> str | None:
    if data.startswith(_ZIP):
        return "ODS" if b"opendocument" in data[:200] or b"META-INF/manifest.xml" in data[-2000:] else "XLSX"
    if data.startswith(_COMPOUND):
        return "XLS"
    head = data[:4000].replace(b"\0", b"")
    if not _MARKUP.match(head):
        return None
    return "flat ODS" if b"opendocument" in head else "web page"


def is_workbook(data: bytes) -> bool:
    return workbook_kind(data) is not None


def sheet_names(data: bytes) -> list[str]:
    """A file that is no workbook, or a damaged one, has none."""
    try:
        if workbook_kind(data) == "XLSX":  # much quicker than opening the sheets
            return xlsx.sheet_names(zipfile.ZipFile(io.BytesIO(data)))
        return list(read_sheets(data, "")) if is_workbook(data) else []
    except Exception:  # reading it will say what is wrong
        return []


def read_sheets(data: bytes, source: str, encoding: str | None = None) -> dict[str, Rows]:
    """The numbered rows of each sheet, read when they are asked for."""
    kind = str(workbook_kind(data))
    _refuse_other_kinds(data, source)
    with _named_faults(source, kind):
        if data.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            _require_room(archive, source)
            sheets = ods.read_sheets(archive.read("content.xml")) if kind == "ODS" else xlsx.read_sheets(data)
        elif kind == "web page":
            declared = re.search(rb"charset=[\"']?([\w-]+)", data[:2000])
            sheets = web_page.read_sheets(
                decode(data, source, encoding or (declared[1].decode() if declared else None))[0]
            )
        else:
            sheets = xls.read_sheets(data) if kind == "XLS" else ods.read_sheets(data)
    return {name: _guarded(rows, source, kind) for name, rows in sheets.items()}


def _refuse_other_kinds(data: bytes, source: str) -> None:
    if data.startswith(_COMPOUND) and "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{source} is a password-protected Excel file: save it without the password")
    if data.startswith(_ZIP) and b"xl/workbook.bin" in data:
        raise InputError(f"{source} is a binary Excel workbook (.xlsb): {_SAVE_AS}")
    if b"<?mso-application" in data[:400] or (b"<Workbook" in data[:1000] and not data.startswith(_ZIP)):
        raise InputError(f"{source} is an Excel 2003 XML file: {_SAVE_AS}")


def _require_room(archive: zipfile.ZipFile, source: str) -> None:
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 2**20
        raise InputError(f"{source} unpacks to {unpacked // 2**20:,} MB, over the limit of {limit} MB")


@contextmanager
def _named_faults(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or sheet layer, each in its own way
        what = kind if kind == "web page" else f"{kind} workbook"
        advice = f". If it is an old or password-protected file, {_SAVE_AS}" if kind == "XLS" else ""
        raise InputError(f"{source} is not a readable {what}: {error}{advice}") from None


def _guarded(rows: Rows, source: str, kind: str) -> Rows:
    with _named_faults(source, kind):
        yield from rows
