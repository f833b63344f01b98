"""The sheet in which a workbook keeps its own settings, with one key and its value in each row."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

from pbs.errors import InputError
from pbs.formats.settings.setting_keys import key_named, written_key
from pbs.formats.tables.header_finder import non_empty_rows
from pbs.formats.tables.raw_cells import Row
from pbs.formats.tables.write_table import HeaderAndRows

# Many workbooks have a sheet that is simply called Settings, and that has nothing to do with pbs.
SETTINGS_SHEET = "pbs settings"
_HEADERS = ("setting", "settings", "key", "name", "flag")
_REPEATABLE_KEYS = ("columns", "fill", "param", "ignore")


def is_settings_sheet(name: str) -> bool:
    """Return whether a sheet of this name holds settings."""
    return re.sub(r"[\W_]+", "", name.casefold()) == SETTINGS_SHEET.replace(" ", "")


def settings_table(values: Mapping[str, str]) -> HeaderAndRows:
    """Return the header and the rows of a sheet with these settings."""
    return ["setting", "value"], [[written_key(key), value] for key, value in values.items()]


def sheet_entries(rows: Iterable[Row], source: str) -> list[tuple[str, Any]]:
    """Return the keys and values in a sheet. A key whose flag may be repeated may have several rows."""
    entries: list[tuple[str, Any]] = []
    repeated: dict[str, list[Any]] = {}
    for index, (number, row) in enumerate(non_empty_rows(rows)):
        spelling = str(row[0])
        value = row[1] if len(row) > 1 else ""  # Any further cells are remarks.
        key = key_named(spelling)
        if index == 0 and key in _HEADERS:
            continue
        if spelling == "" or value == "":
            raise InputError(f"{source}, row {number}: a row needs a setting in column A, and its value in column B")
        if isinstance(value, timedelta):  # A spreadsheet stores 24:00 as a duration.
            hours, minutes = divmod(round(value / timedelta(minutes=1)), 60)
            value = f"{hours:02d}:{minutes:02d}"
        if key in _REPEATABLE_KEYS:
            repeated.setdefault(written_key(key), []).append(value)
        else:
            entries.append((spelling, value))
    return [*entries, *repeated.items()]
