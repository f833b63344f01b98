"""Finding a shop's tables among the sheets of a workbook or the files of a folder."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.files import FilePath, read_bytes
from pbs.formats.read_options import ReadOptions
from pbs.formats.settings.settings_file import SETTINGS_FILE, settings_file_in
from pbs.formats.shop.table_names import JOB_TABLE_NAMES, TABLE_KINDS, is_named_as_notes, table_kind
from pbs.formats.tables.raw_cells import Row
from pbs.formats.tables.read_table import Grid, read_grid
from pbs.formats.tables.workbook import is_workbook, read_sheets, sheet_names
from pbs.formats.tables.write_table import TABLE_ENDINGS
from pbs.text import short_list

EXAMPLE_PLANT = Path(__file__).parents[2] / "examples" / "plant"
READABLE_ENDINGS = (*TABLE_ENDINGS, ".txt", ".xls", ".ods")
_HIDDEN_PREFIXES = (".", "~$")  # The second marks the lock file of a workbook that is open in Excel.
_HIDDEN_FILES = ("desktop.ini", "thumbs.db")  # Windows makes these, and does not show them.


class Unread(NamedTuple):
    """A sheet, a file or a subfolder from which no table was read."""

    container: Path  # The workbook or the folder that has it.
    name: str
    rows: Callable[[], Iterable[Row]] | None = None  # For a sheet, a function that gives its rows.


@dataclass
class TableSources:
    """The tables that a workbook or a folder has for a shop."""

    loaders: dict[str, Callable[[], Grid]]  # For each kind of table that is there, a function that reads it.
    unread: list[Unread]


def locate_shop(source: FilePath) -> Path:
    """Return the path of a shop. "example-plant" is the built-in example, unless a file or folder has that name."""
    if source == "example-plant" and not os.path.exists(source):
        return EXAMPLE_PLANT
    return Path(source)


def visible_entries(folder: Path) -> list[Path]:
    """Return the files and subfolders that a user sees in a folder, sorted by name."""
    return [
        path
        for path in sorted(folder.iterdir(), key=str)  # Windows would sort paths without regard to case.
        if not path.name.startswith(_HIDDEN_PREFIXES) and path.name.casefold() not in _HIDDEN_FILES
    ]


def _is_table_file(path: Path) -> bool:
    return path.suffix.lower() in READABLE_ENDINGS and os.path.isfile(path)


def _table_files(folder: Path) -> list[Path]:
    """Return the files in a folder that may hold a table, sorted by name."""
    return list(filter(_is_table_file, visible_entries(folder)))


def _is_job_file(path: Path) -> bool:
    return path.stem.casefold() in JOB_TABLE_NAMES


def _is_left_out(file: Path, options: ReadOptions) -> bool:
    """Return whether the option ``ignore`` has a file's full name. A pattern might drop a table by accident."""
    return file.name.casefold() in map(str.casefold, options.ignore)


def shop_files(source: FilePath | None) -> list[Path]:
    """Return every file that a shop may be read from, including the job table and the settings in its folder."""
    if source is None:
        return []
    path = locate_shop(source)
    if not path.is_dir():
        return [path]
    tables = [file for file in _table_files(path) if table_kind(file.stem) or _is_job_file(file)]
    return [*tables, *filter(Path.is_file, [settings_file_in(path)])]


def has_table_files(folder: Path) -> bool:
    """Return whether a folder has any of a shop's tables."""
    return any(table_kind(file.stem) for file in _table_files(folder))


def is_instance_folder(path: Path) -> bool:
    """Return whether a path is a folder that is one instance: it has a job table, and machines or settings."""
    if not path.is_dir():
        return False
    files = _table_files(path)
    has_machines = any(table_kind(file.stem) == "machines" for file in files)
    return any(map(_is_job_file, files)) and (has_machines or settings_file_in(path).is_file())


def job_file_in(folder: Path, options: ReadOptions) -> Path:
    """Return the job table of a folder. There must be exactly one."""
    files = [path for path in _table_files(folder) if _is_job_file(path) and not _is_left_out(path, options)]
    if len(files) != 1:
        raise InputError(
            f"{folder} is a folder, so it must hold one job table called jobs or lots, not {len(files)}. "
            f"For a job table with another name, give that file, and {argument('shop', str(folder))}"
        )
    return files[0]


def unread_files(folder: Path, read: Iterable[Path] = ()) -> list[Unread]:
    """Return everything in a folder, except the files that were ``read`` and its settings."""
    used = {SETTINGS_FILE, *(file.name for file in read), settings_file_in(folder).name}
    return [Unread(folder, path.name) for path in visible_entries(folder) if path.name not in used]


def find_tables(source: FilePath, options: ReadOptions) -> TableSources:
    """Find the tables of a shop in a folder, in a workbook, or in a single file that is named after its table."""
    path = locate_shop(source)
    if path.is_dir():
        return _tables_of_folder(path, options)
    data = read_bytes(path)
    sheets = read_sheets(data, str(path), options.encoding) if is_workbook(data) else {}
    kind = table_kind(path.stem)
    if kind and not any(map(table_kind, sheets)):
        loader, other_sheets = _table_of_file(path, kind, options)
        return TableSources({kind: loader}, other_sheets)

    sources = TableSources({}, [])
    sheet_of = _assign_kinds(path, {name: table_kind(name) for name in sheets}, options)
    for kind, name in sheet_of.items():
        sources.loaders[kind] = partial(Grid.of, f"{path}, sheet {name!r}", "row", sheets[name])
    sources.unread = [
        Unread(path, name, partial(iter, sheets[name])) for name in sheets if name not in sheet_of.values()
    ]
    if not sources.loaders:
        raise _no_tables_error(path, sources.unread)
    return sources


def _tables_of_folder(folder: Path, options: ReadOptions) -> TableSources:
    files = [file for file in _table_files(folder) if not _is_left_out(file, options)]
    file_of = _assign_kinds(folder, {file.name: table_kind(file.stem) for file in files}, options)
    sources = TableSources({}, unread_files(folder, map(Path, file_of.values())))
    if not file_of and not settings_file_in(folder).is_file():  # Settings alone can describe a simple plant.
        raise _no_tables_error(folder, sources.unread)
    for kind, name in file_of.items():
        sources.loaders[kind], other_sheets = _table_of_file(folder / name, kind, options)
        sources.unread += other_sheets
    return sources


def _table_of_file(path: Path, kind: str, options: ReadOptions) -> tuple[Callable[[], Grid], list[Unread]]:
    """Return a function that reads the one table of a file, and the file's other sheets if it is a workbook."""

    def read_whole_file() -> Grid:
        return read_grid(read_bytes(path), str(path), options.encoding)

    data = read_bytes(path)
    if len(sheet_names(data)) < 2:
        return read_whole_file, []
    sheets = read_sheets(data, str(path), options.encoding)
    grids = {name: Grid.of(f"{path}, sheet {name!r}", "row", rows) for name, rows in sheets.items()}
    filled = [name for name, grid in grids.items() if grid.rows] or list(grids)[:1]
    ignored = set(map(str.casefold, options.ignore))
    candidates = (
        [name for name in filled if table_kind(name) == kind]
        or [name for name in filled if not is_named_as_notes(name) and name.casefold() not in ignored]
        or filled
    )
    if len(candidates) > 1:
        listed = short_list(map(repr, candidates))
        raise InputError(f"{path} must hold one table, and has several sheets: {listed}. Call the right one {kind}")
    table = grids.pop(candidates[0])
    return lambda: table, [Unread(path, name, partial(iter, grid.rows)) for name, grid in grids.items()]


def _assign_kinds(path: Path, kind_of: dict[str, str | None], options: ReadOptions) -> dict[str, str]:
    """Return the sheet or file of each kind of table. It is an error if two hold the same, unless one is ignored."""
    ignored = set(map(str.casefold, options.ignore))
    name_of = {}
    for kind in filter(None, dict.fromkeys(kind_of.values())):
        names = [name for name in kind_of if kind_of[name] == kind]
        names = [name for name in names if name.casefold() not in ignored] or names
        if len(names) > 1:
            raise InputError(
                f"{path}: {names[0]!r} and {names[1]!r} could each be the table {kind}. "
                f"Remove one, or leave it out as with {argument('ignore', [names[1]])}"
            )
        name_of[kind] = names[0]
    return name_of


def _no_tables_error(path: Path, unread: list[Unread]) -> InputError:
    others = f", only {short_list(repr(entry.name) for entry in unread)}" if unread else ""
    return InputError(f"{argument('shop', str(path))} has no sheet or file called {', '.join(TABLE_KINDS)}{others}")
