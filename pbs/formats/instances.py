"""Reading and writing an instance in any format."""

import os
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from pbs.errors import InputError, unknown
from pbs.formats import job_table
from pbs.formats.benchmarks import chiang, orlib, queiroga
from pbs.formats.benchmarks.numeric_text import NumericText, is_number
from pbs.formats.files import FilePath, decode, read_bytes, write_bytes
from pbs.formats.machines import machines_from
from pbs.formats.options import ReadOptions
from pbs.formats.tables.cells import Cells
from pbs.formats.tables.headers import JOB_FIELDS
from pbs.formats.tables.reading import frame_table, is_binary, read_table
from pbs.formats.tables.writing import ENDINGS, write_table
from pbs.model.instance import Instance, Machines

EXAMPLE = Path(__file__).parent.parent / "examples" / "lots.csv"


def read_instance(
    source: Any,
    machines: Machines | str | None = None,
    capacity: float | None = None,
    *,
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
) -> Instance:
    """Read a job table or a benchmark file.

    Parameters
    ----------
    source
        A path, ``"example"``, or a pandas, polars or Arrow frame.
    machines, capacity
        Needed for a job table. For a benchmark file they replace its own.
    index
        Which instance, from 1, of a file that holds many. ``"FILE:N"`` says the same.
    format
        ``"table"``, ``"chiang"``, ``"queiroga"`` or ``"orlib"``. By default it is detected.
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

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    options = ReadOptions(
        machines=machines,
        capacity=capacity,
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
    )
    if isinstance(source, str | os.PathLike):
        return read_one(source, options)[0]
    return job_table.read(frame_table(source, JOB_FIELDS, options), "table", options)[0]


def locate(source: FilePath) -> tuple[Path, int | None]:
    """The file that ``source`` names, and the N of ``FILE:N``."""
    text = os.fspath(source)
    if os.path.exists(text):
        return Path(text), None
    numbered = re.fullmatch(r"(.+):(\d{1,9})", text)
    return (Path(numbered[1]), int(numbered[2])) if numbered else (EXAMPLE if text == "example" else Path(text), None)


def read_one(source: FilePath, options: ReadOptions) -> tuple[Instance, str]:
    instances, how = read_all(source, options)
    if len(instances) > 1:
        raise InputError(f"{source} holds {len(instances)} instances: choose one as {source}:N, from 1")
    return instances[0], how


def read_all(source: FilePath, options: ReadOptions) -> tuple[list[Instance], str]:
    """A file's instances, or the one that is picked, and how they were read."""
    path, index = locate(source)
    index = options.index if index is None else index
    data = read_bytes(path)
    kind, text = _detect(data, path, options)
    if kind == "table":
        instance, how = job_table.read(read_table(data, str(path), JOB_FIELDS, options), path.stem, options)
        instance.factors = chiang.factors_in(path.stem)
        instances = [instance]
    else:
        lines, how = NumericText(text, str(path)), f"{kind} format"
        reader = chiang.read if kind == "chiang" else queiroga.read
        instances = orlib.read_all(lines, path.stem) if kind == "orlib" else [reader(lines, path.stem)]
        instances = [_with_options(instance, options) for instance in instances]
    if index is not None and not 1 <= index <= len(instances):
        raise InputError(f"{path} holds the instances 1 to {len(instances)}, not {index}")
    return (instances if index is None else [instances[index - 1]]), how


def is_job_table(source: FilePath, options: ReadOptions) -> bool:
    path = locate(source)[0]
    return _detect(read_bytes(path), path, options)[0] == "table"


def _detect(data: bytes, path: Path, options: ReadOptions) -> tuple[str, str]:
    """The format, and the text that a benchmark reader needs."""
    kind = options.format or ("table" if is_binary(data) else None)
    if kind == "table":
        return kind, ""
    text = decode(data, str(path), options.encoding)[0]
    return kind or _kind_of(text, path), text


def _kind_of(text: str, path: Path) -> str:
    words = text.lstrip().partition("\n")[0].split()
    if path.suffix.lower() in ENDINGS or not words or not is_number(words[0]):
        return "table"
    if re.match(r"wt\d", path.name, re.IGNORECASE) or len(words) > 4:
        return "orlib"
    return "queiroga" if len(words) == 1 else "chiang"


def _with_options(instance: Instance, options: ReadOptions) -> Instance:
    if options.machines is None and options.capacity is None and options.start is None:
        return instance
    wanted = len(instance.machines) if options.machines is None else options.machines
    machines = machines_from(wanted, options, Cells(None, options), None, None)
    changed = Instance(
        instance.jobs, machines, instance.capacity if options.capacity is None else options.capacity, instance.name
    )
    changed.factors = instance.factors
    return changed


def write_instance(instance: Instance, path: FilePath, format: str | None = None) -> None:
    """Write a job table (.csv, .tsv, .xlsx, .parquet), a Chiang file (.txt) or a Queiroga file (.dat).

    A job table does not hold the machines and the capacity; the other two do not hold names and dates.
    """
    path = Path(path)
    kind = format or {".txt": "chiang", ".dat": "queiroga"}.get(path.suffix.lower(), "table")
    if kind == "table":
        write_table(path, *job_table.header_and_rows(instance))
    elif kind not in ("chiang", "queiroga"):
        raise unknown("format to write", kind, ("table", "chiang", "queiroga"))
    elif max(machine.free_at for machine in instance.machines) > instance.release.min():
        raise InputError(f"the {kind} format cannot hold the times at which machines become free")
    else:
        write_bytes(path, (chiang.write if kind == "chiang" else queiroga.write)(instance).encode())
