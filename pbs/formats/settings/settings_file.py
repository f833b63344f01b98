"""Reading one settings file, or the sheet of settings in a workbook."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pbs.errors import InputError
from pbs.formats.files import decode, read_bytes
from pbs.formats.settings.setting_keys import BACKSLASH_ADVICE, read_values
from pbs.formats.settings.settings_sheet import SETTINGS_SHEET, is_settings_sheet, sheet_entries
from pbs.formats.tables.workbook import is_workbook, read_sheets

SETTINGS_FILE = "pbs.toml"


def settings_file_in(folder: Path) -> Path:
    """Return the path of a folder's settings file, which need not exist. Its name may be in any case, as on Windows."""
    path = folder / SETTINGS_FILE
    if path.exists():
        return path
    return next(iter(sorted(folder.glob("[pP][bB][sS].[tT][oO][mM][lL]"))), path)


def read_settings(path: Path) -> dict[str, Any]:
    """Return the checked values of a settings file, or of a workbook's sheet of settings."""
    data = read_bytes(path)
    if not is_workbook(data):
        text, _ = decode(data, str(path))
        return read_values(_parse_toml(text, path).items(), str(path), path.parent)
    sheets = read_sheets(data, str(path))
    name = next(filter(is_settings_sheet, sheets), None)
    if name is None:
        raise InputError(f"{path} has no sheet called {SETTINGS_SHEET!r}")
    source = f"{path}, sheet {name!r}"
    return read_values(sheet_entries(sheets[name], source), source, path.parent)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_syntax_advice(text, str(error))}") from None


def _syntax_advice(text: str, error: str) -> str:
    """Return advice for the line that a syntax error names."""
    lines = text.split("\n")
    position = re.search(r"at line (\d+)", error)
    line = lines[int(position[1]) - 1] if position else lines[-1]
    if "\\" in line:
        return BACKSLASH_ADVICE
    if re.search("[“”„‘’]", line):
        return 'Use straight quotation marks, as in "this"'
    if re.search("overwrite|twice", error):
        return "Give each key only once"
    return 'Write each line as key = value, and put a text in quotation marks, as in timezone = "Europe/Berlin"'
