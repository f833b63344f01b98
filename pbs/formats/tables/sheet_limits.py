"""The limits of an XLSX sheet. Past them, XlsxWriter drops a cell or cuts its text, and only returns an error code."""

from typing import Any

from pbs.errors import InputError
from pbs.model.limits import MAX_ROWS

MAX_SHEET_COLUMNS = 2**14
MAX_CELL_LENGTH = 32_767  # Excel counts UTF-16 units, so an emoji counts twice.
_TEXT_WAS_CUT = -2
_ADVICE = "write a .csv file instead"


def require_sheet_size(name: str, rows: int, columns: int) -> None:
    """Raise ``InputError`` unless this many rows, including the header, and columns fit on a sheet."""
    for count, limit, noun in ((rows, MAX_ROWS, "rows"), (columns, MAX_SHEET_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"the sheet {name!r} needs {count:,} {noun}, over Excel's limit of {limit:,}: {_ADVICE}")


def require_written(code: int, worksheet: Any, row: int, column: int) -> None:
    """Raise ``InputError`` if ``code``, which one of the worksheet's ``write`` methods returned, reports a loss."""
    if not code:
        return
    from xlsxwriter.utility import xl_rowcol_to_cell

    cell = f"cell {xl_rowcol_to_cell(row, column)} of the sheet {worksheet.name!r}"
    if code == _TEXT_WAS_CUT:
        raise InputError(f"{cell} is longer than Excel's limit of {MAX_CELL_LENGTH:,} characters: {_ADVICE}")
    raise InputError(f"{cell} is outside Excel's limits: {_ADVICE}")
