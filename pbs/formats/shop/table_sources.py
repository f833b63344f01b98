"""Finding a shop's tables among the sheets of a workbook or the files of a folder."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.files import FilePath, read_bytes
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.read_table import Grid, read_grid
from pbs.formats.tables.workbook import is_workbook, read_sheets
from pbs.formats.tables.write_table import TABLE_ENDINGS
from pbs.text import short_list

EXAMPLE_PLANT = Path(__file__).parents[2] / "examples" / "plant"
JOB_TABLE_NAMES = ("jobs", "lots")
# The names that a sheet or a file may have for each kind of table, in lower case and without punctuation.
_TABLE_NAMES = {
    "machines": ("machines", "machine", "furnaces", "ovens"),
    "families": ("families", "family", "recipes"),
    "downtime": ("downtime", "downtimes", "maintenance", "stops"),
    "holidays": (
        *("holidays", "holiday", "publicholidays", "publicholiday", "bankholidays", "bankholiday"),
        *("plantholidays", "companyholidays", "closeddays", "closingdays", "daysoff", "nonworkingdays"),
    ),
    "unstaffed": ("unstaffed", "unstaffedperiods", "unstaffedtimes"),
    "setups": ("setups", "setup", "setuptimes", "setupmatrix", "changeovers"),
    "objective": ("objective",),
}
_MISSPELLING_SIMILARITY = 0.75  # A name this similar to a table's, on difflib's scale, may be meant for that table.
_READABLE_ENDINGS = (*TABLE_ENDINGS, ".txt", ".xls", ".ods")
_HIDDEN_PREFIXES = (".", "~$")  # The second marks the lock file of a workbook that is open in Excel.


@dataclass
class TableSources:
    """The tables that a workbook or a folder has for a shop."""

    loaders: dict[str, Callable[[], Grid]]  # For each kind of table that is there, a function that reads it.
    unread: list[str]  # The names of the other sheets or files.


class _Candidate(NamedTuple):
    """A sheet or a file that may hold one of the tables."""

    stem: str  # Its name without a file ending, which decides the kind of table.
    name: str  # Its name in messages.
    load: Callable[[], Grid]


def table_kind(name: str) -> str | None:
    """Return the kind of shop table that a sheet or a file of this name holds, or None."""
    simplified = _simplify(name)
    return next((kind for kind, names in _TABLE_NAMES.items() if simplified in names), None)


def resembles_table_name(name: str) -> bool:
    """Return whether a name contains that of a shop table, or is spelled almost like one."""
    simplified = _simplify(name)
    table_names = [table_name for names in _TABLE_NAMES.values() for table_name in names]
    if any(table_name in simplified for table_name in table_names):
        return True
    return bool(get_close_matches(simplified, table_names, n=1, cutoff=_MISSPELLING_SIMILARITY))


def _simplify(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def locate_shop(source: FilePath) -> Path:
    """Return the path of a shop. "example-plant" is the built-in example, unless a file or folder has that name."""
    if source == "example-plant" and not os.path.exists(source):
        return EXAMPLE_PLANT
    return Path(source)


def _table_files(folder: Path) -> list[Path]:
    """Return the files in a folder that may hold a table, sorted by name."""
    return [
        path
        for path in sorted(folder.iterdir())
        if path.is_file() and not path.name.startswith(_HIDDEN_PREFIXES) and path.suffix.lower() in _READABLE_ENDINGS
    ]


def _is_job_file(path: Path) -> bool:
    return path.stem.casefold() in JOB_TABLE_NAMES


def shop_files(source: FilePath | None) -> list[Path]:
    """Return every file that may be opened to read a shop, including the job table in its folder."""
    if source is None:
        return []
    path = locate_shop(source)
    if not path.is_dir():
        return [path]
    return [file for file in _table_files(path) if table_kind(file.stem) or _is_job_file(file)]


def is_instance_folder(path: Path) -> bool:
    """Return whether a path is a folder with a job table and a table of machines, which together are one instance."""
    if not path.is_dir():
        return False
    files = _table_files(path)
    has_machines = any(table_kind(file.stem) == "machines" for file in files)
    return has_machines and any(map(_is_job_file, files))


def job_file_in(folder: Path) -> Path:
    """Return the job table of a folder. There must be exactly one."""
    files = [path for path in _table_files(folder) if _is_job_file(path)]
    if len(files) != 1:
        raise InputError(f"{folder} is a folder, so it must hold one job table called jobs or lots, not {len(files)}")
    return files[0]


def find_tables(source: FilePath, options: ReadOptions) -> TableSources:
    """Find the tables of a shop in a folder, in a workbook, or in a single file that is named after its table."""
    path = locate_shop(source)
    if path.is_dir():
        return _assign_kinds(path, [_file_candidate(file, options) for file in _table_files(path)])
    data = read_bytes(path)
    sheets = read_sheets(data, str(path), options.encoding) if is_workbook(data) else {}
    if table_kind(path.stem) and not any(map(table_kind, sheets)):
        return _assign_kinds(path, [_file_candidate(path, options)])
    sheet_candidates = [
        _Candidate(name, name, partial(Grid.of, f"{path}, sheet {name!r}", "row", rows))
        for name, rows in sheets.items()
    ]
    return _assign_kinds(path, sheet_candidates)


def _file_candidate(path: Path, options: ReadOptions) -> _Candidate:
    return _Candidate(path.stem, path.name, lambda: read_grid(read_bytes(path), str(path), options.encoding))


def _assign_kinds(path: Path, candidates: Iterable[_Candidate]) -> TableSources:
    """Decide which table each sheet or file holds. It is an error if two hold the same table, or if none holds any."""
    sources = TableSources({}, [])
    name_of: dict[str, str] = {}
    for candidate in candidates:
        kind = table_kind(candidate.stem)
        if kind is None:
            sources.unread.append(candidate.name)
        elif kind in name_of:
            raise InputError(
                f"{path}: {name_of[kind]!r} and {candidate.name!r} could each be the table {kind}. Remove one"
            )
        else:
            name_of[kind] = candidate.name
            sources.loaders[kind] = candidate.load
    if not sources.loaders:
        others = f", only {short_list(map(repr, sources.unread))}" if sources.unread else ""
        kinds = ", ".join(_TABLE_NAMES)
        raise InputError(f"{argument('shop', str(path))} has no sheet or file called {kinds}{others}")
    return sources
