"""Reading an instance in any format."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, heeding_warnings, warn
from pbs.formats.benchmarks import chiang, orlib, oven, queiroga
from pbs.formats.benchmarks.numeric_text import NumericText, is_number
from pbs.formats.files import FilePath, decode, read_bytes
from pbs.formats.jobs import job_reader as job_table
from pbs.formats.machine_list import machines_from
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.plant import Plant
from pbs.formats.shop.sheet import FIELDS
from pbs.formats.shop.sources import JOB_NAMES, find_tables, job_file_in, kind_of, locate_shop, resembles_a_table
from pbs.formats.tables.cells import Cells
from pbs.formats.tables.read_table import frame_table, is_binary, read_table
from pbs.formats.tables.workbook import sheet_names
from pbs.formats.tables.write_table import ENDINGS
from pbs.model.instance import Instance
from pbs.model.job import NUMBERS
from pbs.model.machine import Machines
from pbs.text import some

EXAMPLE = Path(__file__).parent.parent / "examples" / "lots.csv"


def read_instance(
    source: Any,
    machines: Machines | str | None = None,
    capacity: float | None = None,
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
    strict: bool = False,
) -> Instance:
    """Read a job table or a benchmark file.

    Parameters
    ----------
    source
        A path, ``"example"``, ``"example-plant"``, or a pandas, polars or Arrow frame.
    machines, capacity
        Needed for a job table, unless ``shop`` has them. For a benchmark file they replace its own.
    shop
        A workbook or a folder with the tables ``machines``, ``families``, ``downtime``, ``setups`` and ``objective``.
    objective
        The factor of each term, as in ``{"tardiness": 1, "setup_cost": 0.1}``.
    index
        Which instance, from 1, of a file that holds many. ``"FILE:N"`` says the same.
    format
        ``"table"``, ``"chiang"``, ``"queiroga"``, ``"orlib"`` or ``"dzn"``. By default it is detected.
    columns
        The header of a field, as in ``{"due": "Termin"}``. ``{"job": ""}`` numbers the jobs.
    fill
        The value of a field's empty cells, as in ``{"weight": 1}``.
    sheet, encoding
        Of a workbook, and of a text file. By default they are detected.
    decimal, date_order
        How to read 1,500 (``"point"`` or ``"comma"``) and 03/04/2026 (``"dmy"`` or ``"mdy"``).
    time_unit
        Of durations and tardiness: ``"s"``, ``"min"``, ``"h"`` or ``"d"``.
    timezone
        Of dates that have none, as in ``"Europe/Berlin"``.
    start
        When the plan begins. By default, at the earliest release.
    due_time
        The time of day of due dates that have none, as in ``"24:00"``. By default 00:00.
    priority
        Whether priority 1 is the most urgent (``"1-first"``) or the least (``"1-last"``, the default).
    skip_hidden
        Whether to leave out rows that are hidden or filtered out. By default they are read, with a warning.
    strict
        Make a warning an error. Otherwise warnings are logged, and kept in ``Instance.warnings``.

    Raises
    ------
    InputError
        With the file, the line and the cause.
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
        strict=strict,
    )
    if isinstance(source, str | os.PathLike):
        return read_one(source, options)[0]
    with heeding_warnings(strict) as warnings:
        plant = _plant(options.shop, options)
        instance = job_table.read(frame_table(source, job_table.fields_for(plant), options), "table", plant)[0]
        _warn_of_unread(plant, options.shop, None)
    return instance.with_source(warnings=warnings)


def locate(source: FilePath) -> tuple[Path, int | None]:
    """The file that ``source`` names, and the N of ``FILE:N``."""
    text = os.fspath(source)
    if os.path.exists(text):
        return Path(text), None
    numbered = re.fullmatch(r"(.+):(\d{1,9})", text)
    if numbered:
        return Path(numbered[1]), int(numbered[2])
    return EXAMPLE if text == "example" else locate_shop(text), None


def read_one(source: FilePath, options: ReadOptions) -> tuple[Instance, str]:
    instances, how = read_all(source, options)
    if len(instances) > 1:
        raise InputError(f"{source} holds {len(instances)} instances: choose one as {source}:N, from 1")
    return instances[0], how


def read_all(source: FilePath, options: ReadOptions) -> tuple[list[Instance], str]:
    """A file's instances, or the one that is picked, and how they were read."""
    with heeding_warnings(options.strict) as warnings:
        instances, how = _read_file(source, options)
    return [instance.with_source(warnings=warnings) for instance in instances], how


def _read_file(source: FilePath, options: ReadOptions) -> tuple[list[Instance], str]:
    path, index = locate(source)
    index = options.index if index is None else index
    name = path.stem
    if path.is_dir():
        path, options = job_file_in(path), replace(options, shop=options.shop or path)
    data = read_bytes(path)
    kind, text = _detect(data, path, options)
    if kind == "table":
        instance, how = _read_job_table(data, path, name, options)
        instances = [instance.with_source(factors=chiang.factors_in(name))]
    elif kind == "dzn":
        instances, how = [_oven_instance(text, path, options)], "oven scheduling format"
    else:
        lines, how = NumericText(text, str(path)), f"{kind} format"
        reader = chiang.read if kind == "chiang" else queiroga.read
        instances = orlib.read_all(lines, path.stem) if kind == "orlib" else [reader(lines, path.stem)]
        instances = [with_options(instance, options) for instance in instances]
    if index is not None and not 1 <= index <= len(instances):
        raise InputError(f"{path} holds the instances 1 to {len(instances)}, not {index}")
    return (instances if index is None else [instances[index - 1]]), how


def is_job_table(source: FilePath, options: ReadOptions) -> bool:
    path = locate(source)[0]
    return path.is_dir() or _detect(read_bytes(path), path, options)[0] == "table"


def has_shop_tables(source: FilePath) -> bool:
    path = locate(source)[0]
    return path.is_dir() or "machines" in map(kind_of, sheet_names(read_bytes(path)))


def _plant(shop: FilePath | None, options: ReadOptions) -> Plant:
    return Plant(None if shop is None else find_tables(shop, options), options)


def _read_job_table(data: bytes, path: Path, name: str, options: ReadOptions) -> tuple[Instance, str]:
    """A workbook with a sheet of machines is its own shop, unless the machines are given in another way."""
    shop = options.shop
    own_tables = [sheet for sheet in sheet_names(data) if kind_of(sheet) and sheet != options.sheet]
    if shop is None and options.machines is None and "machines" in map(kind_of, own_tables):
        shop = path
    plant = _plant(shop, options)
    table = read_table(data, str(path), job_table.fields_for(plant), options, own_tables if shop else ())
    is_own_shop = shop is not None and locate_shop(shop).resolve() == path.resolve()
    if not is_own_shop and (unused := [sheet for sheet in own_tables if sheet != table.sheet]):
        warn(f"{path}: ignored the sheets {some(map(repr, unused))}. To use them, give {argument('shop', str(path))}")
    _warn_of_unread(plant, shop, table.sheet if is_own_shop else path.name)
    instance, how = job_table.read(table, name, plant)
    return instance, how + (f"; shop tables {', '.join(plant.sources.grids)} from {shop}" if shop else "")


def _warn_of_unread(plant: Plant, shop: FilePath | None, job_table: str | None) -> None:
    """In a folder, plans and other job tables are at home. There only a name close to a table's is worth a word."""
    unread = [name for name in plant.sources.unread if name != job_table and name.casefold() not in JOB_NAMES]
    if shop is not None and locate_shop(shop).is_dir():
        unread = [name for name in unread if resembles_a_table(Path(name).stem)]
    if unread:
        warn(f"{shop}: ignored {some(map(repr, unread))}. A shop's tables are {', '.join(FIELDS)}")


def _detect(data: bytes, path: Path, options: ReadOptions) -> tuple[str, str]:
    """The format, and the text that a benchmark reader needs."""
    kind = options.format or ("table" if is_binary(data) else None)
    if kind == "table":
        return kind, ""
    text = decode(data, str(path), options.encoding)[0]
    return kind or _kind_of(text, path), text


def _kind_of(text: str, path: Path) -> str:
    if path.suffix.lower() == ".dzn" or (path.suffix.lower() not in ENDINGS and oven.is_dzn(text)):
        return "dzn"
    words = text.lstrip().partition("\n")[0].split()
    if path.suffix.lower() in ENDINGS or not words or not is_number(words[0]):
        return "table"
    if re.match(r"wt\d", path.name, re.IGNORECASE) or len(words) > 4:
        return "orlib"
    return "queiroga" if len(words) == 1 else "chiang"


def with_options(instance: Instance, options: ReadOptions) -> Instance:
    """For a benchmark file of identical machines."""
    if not options.changes_the_instance:
        return instance
    sources = None if options.shop is None else find_tables(options.shop, options)
    if options.machines is None and not (sources and "machines" in sources.grids):
        options = replace(options, machines=len(instance.machines))
    plant = Plant(sources, options if options.capacity is not None else replace(options, capacity=instance.capacity))
    _warn_of_unread(plant, options.shop, None)
    columns = {"family": instance.families} | {column: getattr(instance, column) for column in NUMBERS}
    changed = plant.instance(columns, instance.name, lambda job: f"{instance.name}, job {job + 1}", None, None)
    return changed.with_source(factors=instance.factors)


def _oven_instance(text: str, path: Path, options: ReadOptions) -> Instance:
    instance = oven.read(text, str(path), path.stem)
    if not options.changes_the_instance:
        return instance.with_source(factors=oven.factors_in(path))
    for name in ("machines", "shop"):
        if getattr(options, name) is not None:
            raise InputError(f"{path} has machines of its own: leave out {argument(name)}, or convert it to a workbook")
    own = [replace(one, capacity=one.capacity if options.capacity is None else None) for one in instance.machines]
    machines = machines_from(own, options, Cells(None, options), None, None)
    objective = instance.objective if options.objective is None else options.objective
    return instance.part(range(len(instance)), machines, capacity=options.capacity, objective=objective)
