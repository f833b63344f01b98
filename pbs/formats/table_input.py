"""Reading a job table together with its shop, and accounting for every sheet and file that is left over."""

from functools import partial
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, Problems, warn
from pbs.formats.files import FilePath
from pbs.formats.jobs.job_reader import load_job_table, read_jobs
from pbs.formats.read_options import ReadOptions
from pbs.formats.settings.saved_settings import unread_settings_in
from pbs.formats.settings.settings_sheet import is_settings_sheet
from pbs.formats.shop.named_contents import KnownNames, labels_of
from pbs.formats.shop.shop_reader import ShopReader
from pbs.formats.shop.table_names import table_kind
from pbs.formats.shop.table_sources import (
    EXAMPLE_PLANT,
    TableSources,
    Unread,
    find_tables,
    has_table_files,
    locate_shop,
    unread_files,
)
from pbs.formats.shop.unread_sources import UnreadJudge, describe_unread, is_ignored
from pbs.formats.tables.read_table import read_frame, read_table
from pbs.formats.tables.table import Table
from pbs.formats.tables.workbook import sheet_names
from pbs.model.instance import Instance
from pbs.text import short_list


def read_job_frame(frame: Any, options: ReadOptions) -> Instance:
    """Read a data frame of jobs together with its shop."""
    reader = _shop_reader(options.shop, options)
    table = load_job_table(reader, lambda fields: read_frame(frame, fields, options))
    if reader.sources.unread:
        UnreadJudge(options, reader.sources.loaders, _known_names(table, reader)).warn_of(reader.sources.unread)
    instance, _ = read_jobs(table, "table", reader)
    return instance


def read_job_file(
    data: bytes, path: Path, name: str, options: ReadOptions, folder: Path | None
) -> tuple[Instance, str]:
    """Read a job table together with its shop, and describe how they were read.

    ``folder`` is the folder in which the job table was found, if the user named that and not the file.
    """
    sheets = sheet_names(data)
    shop_sheets = [sheet for sheet in sheets if table_kind(sheet) and sheet != options.sheet]
    shop = _shop_of(path, shop_sheets, options, folder)
    # This comes first, since these settings may be the very reason why the reading below fails.
    unread_settings = unread_settings_in([path.parent, *_folder_of(shop)], options)

    reader = _shop_reader(shop, options)
    not_jobs = [sheet for sheet in sheets if is_settings_sheet(sheet) or is_ignored(sheet, options)]
    not_jobs += shop_sheets if shop else []
    try:
        table = load_job_table(reader, lambda fields: read_table(data, str(path), fields, options, not_jobs))
    except InputError:  # A table under another name may be the cause, such as one with the processing times.
        others = [entry for entry in reader.sources.unread if not _is_job_table(entry, path, None)]
        UnreadJudge(options, reader.sources.loaders).warn_of(others)
        raise

    unread = [entry for entry in reader.sources.unread if not _is_job_table(entry, path, table.sheet)]
    if folder and not _is_shop(folder, shop):
        unread += unread_files(folder, [path])
    named_sheets: list[Unread] = []
    if not _is_shop(path, shop):
        for sheet in sheets:
            rows = table.other_sheets.get(sheet, ())  # A sheet that holds only a chart has no rows.
            if sheet != table.sheet:
                (named_sheets if sheet in shop_sheets else unread).append(Unread(path, sheet, partial(iter, rows)))
    _warn_of_shop_sheets(path, named_sheets, options)

    # Where the user has picked the job table, other job tables are no cause for doubt.
    searched = [*filter(None, [folder]), *([path] if options.sheet is None else [])]
    if unread:
        UnreadJudge(options, reader.sources.loaders, _known_names(table, reader), searched).warn_of(unread)

    instance, description = read_jobs(table, name, reader)
    phrases = [description, *_describe_tables(reader.sources, shop), *describe_unread(named_sheets + unread, options)]
    phrases += [f"ignored {file}" for file in unread_settings]
    return instance, "; ".join(phrases)


def report_shop(benchmark_file: Path, options: ReadOptions) -> list[str]:
    """Return phrases that say which tables of a benchmark instance's shop are read, and warn of doubtful others."""
    if options.shop is None:
        return []
    sources = find_tables(options.shop, options)
    unread = [entry for entry in sources.unread if not _is_job_table(entry, benchmark_file, None)]
    UnreadJudge(options, sources.loaders).warn_of(unread)
    return [*_describe_tables(sources, options.shop), *describe_unread(unread, options)]


def _known_names(jobs: Table, reader: ShopReader) -> KnownNames:
    machines = Problems().attempt(reader.tables.table, "machines")  # Its problems are reported with the shop's.
    return KnownNames(
        machines=labels_of(machines.table.cells.get("machine", ()) if machines else ()),
        families=labels_of(jobs.cells.get("family", ())),
        jobs=labels_of(jobs.cells.get("job", ())),
    )


def _shop_of(path: Path, shop_sheets: list[str], options: ReadOptions, folder: Path | None) -> FilePath | None:
    """Return the shop of a job table: the one in the options, its folder, or its own workbook.

    A workbook with a sheet of machines is its own shop, unless the options give the machines.
    """
    if options.shop is not None:
        return options.shop
    if folder and has_table_files(folder):
        return folder
    if options.machines is not None:
        return None
    return path if "machines" in map(table_kind, shop_sheets) else folder


def _shop_reader(shop: FilePath | None, options: ReadOptions) -> ShopReader:
    sources = None if shop is None else find_tables(shop, options)
    return ShopReader(sources, options)


def _folder_of(shop: FilePath | None) -> list[Path]:
    """Return the folder that is a shop or that holds its workbook, in a list that is empty without a shop."""
    if shop is None:
        return []
    path = locate_shop(shop)
    return [path if path.is_dir() else path.parent]


def _is_shop(path: Path, shop: FilePath | None) -> bool:
    return shop is not None and locate_shop(shop).resolve() == path.resolve()


def _is_job_table(entry: Unread, path: Path, sheet: str | None) -> bool:
    if entry.rows:
        return entry.name == sheet and entry.container.resolve() == path.resolve()
    return entry.name.casefold() == path.name.casefold() and entry.container.resolve() == path.parent.resolve()


def _warn_of_shop_sheets(path: Path, sheets: list[Unread], options: ReadOptions) -> None:
    """Warn of sheets that have the name of a shop's table, in a workbook that is not read as a shop."""
    names = [sheet.name for sheet in sheets if not is_ignored(sheet.name, options)]
    if names:
        warn(
            f"{path}: ignored the sheets {short_list(map(repr, names))}. "
            f"To use them, give {argument('shop', str(path))}. Otherwise give {argument('ignore', names)}"
        )


def _describe_tables(sources: TableSources, shop: FilePath | None) -> list[str]:
    if not sources.loaders:
        return []
    origin = "example-plant" if shop == EXAMPLE_PLANT else shop
    return [f"shop tables {', '.join(sources.loaders)} from {origin}"]
