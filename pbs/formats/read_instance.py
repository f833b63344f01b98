"""Reading an instance in any format."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, collect_problems, collect_warnings
from pbs.formats.benchmarks import chiang, orlib, oven, queiroga
from pbs.formats.benchmarks.numeric_text import NumericText, is_number
from pbs.formats.files import FilePath, decode, read_bytes
from pbs.formats.machine_list import build_machines
from pbs.formats.read_options import ReadOptions
from pbs.formats.settings.saved_settings import (
    describe_files,
    naming_settings,
    settings_of,
    warn_of_old_times,
    with_settings,
)
from pbs.formats.shop.shop_reader import ShopReader
from pbs.formats.shop.size_units import plain_capacity
from pbs.formats.shop.table_names import table_kind
from pbs.formats.shop.table_sources import find_tables, has_table_files, job_file_in, locate_shop
from pbs.formats.table_input import read_job_file, read_job_frame, report_shop
from pbs.formats.tables.read_table import is_binary
from pbs.formats.tables.workbook import sheet_names
from pbs.formats.tables.write_table import TABLE_ENDINGS
from pbs.model.instance import Instance
from pbs.model.job import NUMBERS
from pbs.model.machine import Machines

EXAMPLE = Path(__file__).parent.parent / "examples" / "lots.csv"
_MAX_CHIANG_HEADER_WORDS = 4  # A file of numbers with a longer first line is taken for an OR-Library file.


def read_instance(
    source: Any,
    machines: Machines | str | None = None,
    capacity: float | str | None = None,
    *,
    shop: FilePath | None = None,
    objective: Mapping[str, float] | str | None = None,
    index: int | None = None,
    format: str | None = None,
    columns: Mapping[str, str] | None = None,
    fill: Mapping[str, str | float] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    timezone: str | None = None,
    start: str | float | datetime | None = None,
    due_time: str | None = None,
    priority: str | None = None,
    skip_hidden: bool | None = None,
    ignore: Sequence[str] | str = (),
    strict: bool = False,
    settings: FilePath | bool | None = None,
) -> Instance:
    """Read a job table or a benchmark file.

    Parameters
    ----------
    source
        A path, ``"example"``, ``"example-plant"``, or a pandas, polars or Arrow frame.
    machines, capacity
        The machines and their capacity. A job table needs both, unless ``shop`` has them. For a benchmark file, they
        replace the file's own values. The capacity may have a unit, as in ``"600 kg"``.
    shop
        A workbook or a folder with the tables ``machines``, ``families``, ``downtime``, ``holidays``, ``unstaffed``,
        ``setups`` and ``objective``.
    objective
        The factor of each term, as in ``{"tardiness": 1, "setup_cost": 0.1}``.
    index
        Which instance to read from a file that holds several, counting from 1. The source ``"FILE:N"`` does the same.
    format
        ``"table"``, ``"chiang"``, ``"queiroga"``, ``"orlib"`` or ``"dzn"``. By default it is detected.
    columns
        The header of a field, as in ``{"due": "Termin"}``. ``{"job": ""}`` numbers the jobs.
    fill
        The value of a field's empty cells, as in ``{"weight": 1}``.
    sheet, encoding
        The sheet of a workbook, and the encoding of a text file. By default they are detected.
    decimal, date_order
        How to read 1,500 (``"point"`` or ``"comma"``) and 03/04/2026 (``"dmy"`` or ``"mdy"``).
    time_unit
        The unit of durations and tardiness: ``"s"``, ``"min"``, ``"h"`` or ``"d"``.
    timezone
        The time zone of dates that have none, as in ``"Europe/Berlin"``.
    start
        When the plan begins. By default it begins at the earliest release.
    due_time
        The time of day of due dates that have none, as in ``"24:00"``. The default is 00:00.
    priority
        Whether priority 1 is the most urgent (``"1-first"``) or the least (``"1-last"``, the default).
    skip_hidden
        Whether to leave out rows that are hidden or filtered out. By default they are read, with a warning.
    ignore
        The sheets, files and columns that are unused on purpose, and so need no warning.
    strict
        Whether to treat warnings as errors. Otherwise warnings are logged, and kept in ``Instance.warnings``.
    settings
        A TOML file with values for the other arguments. A ``pbs.toml`` in a shop's folder and a workbook's sheet
        ``pbs settings`` are read too, unless this is ``False``. An argument that differs from its default
        overrides them all.

    Raises
    ------
    InputError
        If the input cannot be read. The message names the file, the line and the cause.
    """
    options = ReadOptions(
        machines=machines,
        capacity=capacity,
        shop=shop,
        objective=objective,
        index=index,
        format=format,
        columns=columns or {},
        fill=fill or {},
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        time_unit=time_unit,
        timezone=timezone,
        start=start,
        due_time=due_time,
        priority=priority,
        skip_hidden=skip_hidden,
        ignore=ignore,
        strict=strict or None,
        settings=settings,
    )
    if isinstance(source, str | os.PathLike):
        instance, _ = read_one_instance(source, options)
        return instance
    return _read_data_frame(source, options)


def locate_instance(source: FilePath) -> tuple[Path, int | None]:
    """Return the path that ``source`` names, and the N of ``FILE:N`` or None. An existing path is taken literally."""
    text = os.fspath(source)
    if os.path.exists(text):
        return Path(text), None
    if numbered := re.fullmatch(r"(.+):(\d{1,9})", text):
        return Path(numbered[1]), int(numbered[2])
    if text == "example":
        return EXAMPLE, None
    return locate_shop(text), None


def read_one_instance(source: FilePath, options: ReadOptions) -> tuple[Instance, str]:
    """Return a single instance, and a description of how it was read. Raise an error if ``source`` has several."""
    instances, description = read_all_instances(source, options)
    if len(instances) > 1:
        raise InputError(f"{source} holds {len(instances)} instances: choose one as {source}:N, from 1")
    return instances[0], description


def read_all_instances(source: FilePath, options: ReadOptions) -> tuple[list[Instance], str]:
    """Return a file's instances, or only the one that an index picks, and a description of how they were read."""
    path, index = locate_instance(source)
    options = with_settings(path, options)
    settings = settings_of(options)
    if index is None:
        index = options.index
    with naming_settings(settings), collect_warnings(options.strict) as warnings, collect_problems():
        folder = path if path.is_dir() else None
        name = path.stem
        if folder:
            path = job_file_in(folder, options)
        instances, description = _read_file(path, name, options, folder)
        warn_of_old_times(path, options)
        if index is not None:
            if not 1 <= index <= len(instances):
                raise InputError(f"{path} holds the instances 1 to {len(instances)}, not {index}")
            instances = [instances[index - 1]]
    if settings.files:
        description += f"; {describe_files(settings)}"
    return [instance.with_source(warnings=warnings) for instance in instances], description


def is_job_table(source: FilePath, options: ReadOptions) -> bool:
    """Return whether ``source`` is a job table or a folder, as opposed to a benchmark file."""
    path, _ = locate_instance(source)
    if path.is_dir():
        return True
    format, _ = _detect_format(read_bytes(path), path, options)
    return format == "table"


def has_shop_tables(source: FilePath) -> bool:
    """Return whether ``source`` is a folder with a shop's tables, or a workbook with a sheet of machines."""
    path, _ = locate_instance(source)
    if path.is_dir():
        return has_table_files(path)
    return "machines" in map(table_kind, sheet_names(read_bytes(path)))


def _read_data_frame(frame: Any, options: ReadOptions) -> Instance:
    options = with_settings(None, options)
    with naming_settings(settings_of(options)), collect_warnings(options.strict) as warnings, collect_problems():
        instance = read_job_frame(frame, options)
        warn_of_old_times(None, options)
    return instance.with_source(warnings=warnings)


def _read_file(path: Path, name: str, options: ReadOptions, folder: Path | None) -> tuple[list[Instance], str]:
    """Return all the instances in a file, and a description. The instance of a job table is called ``name``.

    ``folder`` is the folder in which the file was found, if the user named that and not the file.
    """
    data = read_bytes(path)
    format, text = _detect_format(data, path, options)
    if format == "table":
        instance, description = read_job_file(data, path, name, options, folder)
        return [instance.with_source(factors=chiang.factors_in(name))], description
    if folder and options.shop is None:
        options = replace(options, shop=folder)
    if format == "dzn":
        return [_read_oven_file(text, path, options)], "oven scheduling format"

    lines = NumericText(text, str(path))
    if format == "orlib":
        instances = orlib.read_all(lines, path.stem)
    elif format == "chiang":
        instances = [chiang.read(lines, path.stem)]
    else:
        instances = [queiroga.read(lines, path.stem)]
    description = "; ".join([f"{format} format", *report_shop(path, options)])
    return [apply_options(instance, options) for instance in instances], description


def _detect_format(data: bytes, path: Path, options: ReadOptions) -> tuple[str, str]:
    """Return a file's format, and its decoded text for the readers of the benchmark formats."""
    if options.format == "table" or (not options.format and is_binary(data)):
        return "table", ""
    text, _ = decode(data, str(path), options.encoding)
    return options.format or _guess_text_format(text, path), text


def _guess_text_format(text: str, path: Path) -> str:
    """Return the format of a text file, judging by its name and its first line."""
    ending = path.suffix.lower()
    if ending in TABLE_ENDINGS:
        return "table"
    if ending == ".dzn" or oven.is_dzn(text):
        return "dzn"
    first_line, _, _ = text.lstrip().partition("\n")
    words = first_line.split()
    if not words or not is_number(words[0]):
        return "table"
    if re.match(r"wt\d", path.name, re.IGNORECASE) or len(words) > _MAX_CHIANG_HEADER_WORDS:
        return "orlib"
    return "queiroga" if len(words) == 1 else "chiang"


def apply_options(instance: Instance, options: ReadOptions) -> Instance:
    """Return a benchmark instance of identical machines, changed by options such as ``machines`` and ``shop``."""
    if not options.changes_the_instance:
        return instance
    sources = None if options.shop is None else find_tables(options.shop, options)
    has_machine_table = sources is not None and "machines" in sources.loaders
    if options.machines is None and not has_machine_table:
        options = replace(options, machines=len(instance.machines))
    if options.capacity is None:
        options = replace(options, capacity=instance.capacity)
    reader = ShopReader(sources, options)

    def where(job: int) -> str:
        return f"{instance.name}, job {job + 1}"

    columns = {"family": instance.families} | {column: getattr(instance, column) for column in NUMBERS}
    changed = reader.build_instance(columns, instance.name, where, clock=None, unit=None)
    return changed.with_source(factors=instance.factors)


def _read_oven_file(text: str, path: Path, options: ReadOptions) -> Instance:
    """Read an oven scheduling file. The options may change its capacity, start and objective, but not its machines."""
    instance = oven.read(text, str(path), path.stem)
    if not options.changes_the_instance:
        return instance.with_source(factors=oven.factors_in(path))
    for name in ("machines", "shop"):
        if getattr(options, name) is not None:
            raise InputError(f"{path} has machines of its own: leave out {argument(name)}, or convert it to a workbook")
    machines = list(instance.machines)
    if options.capacity is not None:  # A machine's own capacity would override the option.
        machines = [replace(machine, capacity=None) for machine in machines]
    machines = build_machines(machines, options, clock=None, unit=None)
    objective = instance.objective if options.objective is None else options.objective
    return instance.part(range(len(instance)), machines, capacity=plain_capacity(options), objective=objective)
