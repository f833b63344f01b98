"""Recognising a workbook's kind by its content, and reading its sheets as rows.

A workbook is any file with sheets: XLSX, XLS, ODS, flat ODS, or a web page, each of whose tables counts as a sheet.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from pbs.errors import InputError
from pbs.formats.files import BYTES_PER_MB, decode
from pbs.formats.tables import ods, web_page, xls, xlsx
from pbs.formats.tables.page_charset import declared_encoding
from pbs.formats.tables.raw_cells import Rows, trim_cell
from pbs.model.limits import MAX_COLUMNS, MAX_UNPACKED_BYTES

_ZIP_SIGNATURE = b"PK\x03\x04"
_COMPOUND_FILE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # Microsoft's container for XLS files and encrypted XLSX files.
# This matches the start of an XML or HTML file, after any byte order mark and white space.
_MARKUP_START = re.compile(
    rb"[\xef\xbb\xbf\xff\xfe\s]*<(?:\?xml|!doctype|!--|html|head|meta|style|body|table|div)\b", re.IGNORECASE
)
# Each sign of a format is looked for only in this many bytes at the start or the end of the file.
_ODS_MIME_TYPE_BYTES = 200
_ZIP_DIRECTORY_BYTES = 2000
_MARKUP_START_BYTES = 4000
_OFFICE_DECLARATION_BYTES = 400
_ROOT_ELEMENT_BYTES = 1000

_SAVE_AS_ADVICE = "save it as .xlsx or .csv"


def workbook_kind(data: bytes) -> str | None:
    """Return the kind of workbook as messages name it, or None if the data is not a workbook."""
    if data.startswith(_ZIP_SIGNATURE):
        has_ods_mime_type = b"opendocument" in data[:_ODS_MIME_TYPE_BYTES]
        has_ods_manifest = b"META-INF/manifest.xml" in data[-_ZIP_DIRECTORY_BYTES:]
        return "ODS" if has_ods_mime_type or has_ods_manifest else "XLSX"
    if data.startswith(_COMPOUND_FILE_SIGNATURE):
        return "XLS"
    head = data[:_MARKUP_START_BYTES].replace(b"\0", b"")  # Without its zero bytes, UTF-16 reads as ASCII.
    if not _MARKUP_START.match(head):
        return None
    return "flat ODS" if b"opendocument" in head else "web page"


def is_workbook(data: bytes) -> bool:
    """Return whether the data is a workbook of any kind."""
    return workbook_kind(data) is not None


def sheet_names(data: bytes) -> list[str]:
    """Return the names of a workbook's sheets, or an empty list if the data is damaged or is not a workbook."""
    try:
        if workbook_kind(data) == "XLSX":  # This is much quicker than opening the sheets.
            return xlsx.sheet_names(zipfile.ZipFile(io.BytesIO(data)))
        return list(read_sheets(data, "")) if is_workbook(data) else []
    except Exception:  # The error is reported when the file itself is read.
        return []


def read_sheets(data: bytes, source: str, encoding: str | None = None) -> dict[str, Rows]:
    """Return an iterator over the numbered rows of each sheet, by name. ``encoding`` applies only to a web page."""
    kind = str(workbook_kind(data))
    _reject_unsupported_kinds(data, source)
    with _as_input_errors(source, kind):
        if data.startswith(_ZIP_SIGNATURE):
            archive = zipfile.ZipFile(io.BytesIO(data))
            _check_unpacked_size(archive, source)
            sheets = ods.read_sheets(archive.read("content.xml")) if kind == "ODS" else xlsx.read_sheets(data)
        elif kind == "web page":
            text, _ = decode(data, source, encoding or declared_encoding(data))
            sheets = web_page.read_sheets(text)
        elif kind == "XLS":
            sheets = xls.read_sheets(data)
        else:
            sheets = ods.read_sheets(data)
    return {
        name: _rows_within_column_limit(_rows_with_input_errors(rows, source, kind), f"{source}, sheet {name!r}")
        for name, rows in sheets.items()
    }


def _reject_unsupported_kinds(data: bytes, source: str) -> None:
    """Raise an error that says what to do if the file is a kind of Excel file that pbs cannot read."""
    is_zip = data.startswith(_ZIP_SIGNATURE)
    if data.startswith(_COMPOUND_FILE_SIGNATURE) and "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{source} is a password-protected Excel file: save it without the password")
    if is_zip and b"xl/workbook.bin" in data:
        raise InputError(f"{source} is a binary Excel workbook (.xlsb): {_SAVE_AS_ADVICE}")
    has_office_declaration = b"<?mso-application" in data[:_OFFICE_DECLARATION_BYTES]
    has_workbook_root = not is_zip and b"<Workbook" in data[:_ROOT_ELEMENT_BYTES]
    if has_office_declaration or has_workbook_root:
        raise InputError(f"{source} is an Excel 2003 XML file: {_SAVE_AS_ADVICE}")


def _check_unpacked_size(archive: zipfile.ZipFile, source: str) -> None:
    unpacked_bytes = sum(entry.file_size for entry in archive.infolist())
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        size_mb = unpacked_bytes // BYTES_PER_MB
        limit_mb = MAX_UNPACKED_BYTES // BYTES_PER_MB
        raise InputError(f"{source} unpacks to {size_mb:,} MB, over the limit of {limit_mb} MB")


@contextmanager
def _as_input_errors(source: str, kind: str) -> Iterator[None]:
    """Turn any exception in the block into an ``InputError`` that names the file.

    A damaged workbook may fail in the zip, XML or sheet layer, and each has exceptions of its own.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        noun = kind if kind == "web page" else f"{kind} workbook"
        advice = f". If it is an old or password-protected file, {_SAVE_AS_ADVICE}" if kind == "XLS" else ""
        raise InputError(f"{source} is not a readable {noun}: {error}{advice}") from None


def _rows_with_input_errors(rows: Rows, source: str, kind: str) -> Rows:
    """Yield the rows. They are read lazily, so damage may come to light only here."""
    with _as_input_errors(source, kind):
        yield from rows


def _rows_within_column_limit(rows: Rows, sheet: str) -> Rows:
    """Yield the rows, and then raise ``InputError`` if one has a value past the last column that is read.

    The error comes last, so that the header can be found first: a wide sheet matters only if it is the one to read.
    """
    first_wide_row = None
    for number, row in rows:
        if len(row) > MAX_COLUMNS:
            if first_wide_row is None and any(trim_cell(cell) != "" for cell in row[MAX_COLUMNS:]):
                first_wide_row = number
            row = row[:MAX_COLUMNS]
        yield number, row
    if first_wide_row is not None:
        problem = f"has more columns than the limit of {MAX_COLUMNS:,}"
        raise InputError(f"{sheet}, row {first_wide_row} {problem}: delete those that are not needed")
