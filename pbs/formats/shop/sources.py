"""Finding a shop's tables: the sheets of a workbook, or the files of a folder."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.files import FilePath, read_bytes
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.read_table import Grid, grid_of
from pbs.formats.tables.workbook import is_workbook, read_sheets
from pbs.formats.tables.write_table import ENDINGS
from pbs.text import some

EXAMPLE_PLANT = Path(__file__).parents[2] / "examples" / "plant"
_NAMES = {
    "machines": "machines machine furnaces ovens",
    "families": "families family recipes",
    "downtime": "downtime downtimes maintenance stops",
    "setups": "setups setup setuptimes setupmatrix changeovers",
    "objective": "objective",
}
JOB_NAMES = ("jobs", "lots")


@dataclass
class Sources:
    grids: dict[str, Callable[[], Grid]]  # by kind of table
    unread: list[str]  # the other sheets or files


def kind_of(name: str) -> str | None:
    """The table that a sheet or file of this name holds."""
    word = re.sub(r"[\W_]+", "", name.casefold())
    return next((kind for kind, names in _NAMES.items() if word in names.split()), None)


def resembles_a_table(name: str) -> bool:
    word = re.sub(r"[\W_]+", "", name.casefold())
    known = " ".join(_NAMES.values()).split()
    return any(one in word for one in known) or bool(get_close_matches(word, known, 1, 0.75))


def locate_shop(source: FilePath) -> Path:
    return EXAMPLE_PLANT if source == "example-plant" and not os.path.exists(source) else Path(source)


def _table_files(folder: Path) -> list[Path]:
    files = (path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith((".", "~$")))
    return [path for path in files if path.suffix.lower() in (*ENDINGS, ".txt", ".xls", ".ods")]


def files_of(source: FilePath | None) -> list[Path]:
    """All that reading a shop, or a folder with its jobs, may open."""
    if source is None:
        return []
    path = locate_shop(source)
    if not path.is_dir():
        return [path]
    return [file for file in _table_files(path) if kind_of(file.stem) or file.stem.casefold() in JOB_NAMES]


def is_plant_folder(path: Path) -> bool:
    """Whether a folder is one instance: a job table beside a table of machines."""
    stems = [file.stem.casefold() for file in files_of(path)] if path.is_dir() else []
    return "machines" in map(kind_of, stems) and any(stem in JOB_NAMES for stem in stems)


def job_file_in(folder: Path) -> Path:
    found = [path for path in _table_files(folder) if path.stem.casefold() in JOB_NAMES]
    if len(found) != 1:
        raise InputError(f"{folder} is a folder, so it must hold one job table called jobs or lots, not {len(found)}")
    return found[0]


def find_tables(source: FilePath, options: ReadOptions) -> Sources:
    path = locate_shop(source)
    if path.is_dir():
        found = [(file.stem, file.name, partial(_file_grid, file, options)) for file in _table_files(path)]
        return _sorted_out(path, found)
    data = read_bytes(path)
    sheets = read_sheets(data, str(path), options.encoding) if is_workbook(data) else {}
    if not any(map(kind_of, sheets)) and kind_of(path.stem):
        return _sorted_out(path, [(path.stem, path.name, partial(_file_grid, path, options))])
    found = [(name, name, partial(_sheet_grid, f"{path}, sheet {name!r}", rows)) for name, rows in sheets.items()]
    return _sorted_out(path, found)


def _sorted_out(path: Path, found: Iterable[tuple[str, str, Any]]) -> Sources:
    sources = Sources({}, [])
    labels: dict[str, str] = {}
    for name, label, grid in found:
        kind = kind_of(name)
        if kind is None:
            sources.unread.append(label)
        elif labels.setdefault(kind, label) != label:
            raise InputError(f"{path}: {labels[kind]!r} and {label!r} could each be the table {kind}. Remove one")
        else:
            sources.grids[kind] = grid
    if not sources.grids:
        has = f", only {some(map(repr, sources.unread))}" if sources.unread else ""
        raise InputError(f"{argument('shop', str(path))} has no sheet or file called {', '.join(_NAMES)}{has}")
    return sources


def _file_grid(path: Path, options: ReadOptions) -> Grid:
    return grid_of(read_bytes(path), str(path), options.encoding)


def _sheet_grid(source: str, rows: Any) -> Grid:
    return Grid.of(source, "row", rows)
