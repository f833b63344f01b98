"""Reading and writing delimited text, such as CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pbs.errors import InputError

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
# A spreadsheet runs a cell that begins with one of these signs as a formula, unless an apostrophe comes first.
# Leading apostrophes match too, so that text which already has one reads back unchanged.
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_MAX_LINE_BREAKS_PER_ROW = 20  # A row with more is taken to have an unclosed quotation mark.


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA_START.match(text) else text


def unescape_formula(text: str) -> str:
    """Remove the apostrophe that ``escape_formula`` adds."""
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def read_rows(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of the line on which it begins. A quoted cell may span several lines."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    has_unpaired_quote = text.count('"') % 2 == 1
    line = 1
    try:
        for row in reader:
            line_breaks = reader.line_num - line
            if line_breaks and (line_breaks > _MAX_LINE_BREAKS_PER_ROW or has_unpaired_quote):
                raise csv.Error("a quotation mark is not closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}") from None


def write(header: Sequence[str], rows: Iterable[Sequence[Any]], separator: str = ",") -> str:
    """Return a table as delimited text. Numbers read back exactly, and no text can run as a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\n")
    writer.writerow(map(_format_cell, header))
    writer.writerows(map(_format_cell, row) for row in rows)
    return buffer.getvalue()


def _format_cell(value: Any) -> Any:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return escape_formula(value) if isinstance(value, str) else value
