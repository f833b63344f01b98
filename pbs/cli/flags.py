"""Flags that several commands share."""

import functools
import inspect
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pbs.errors import heeding_warnings
from pbs.text import pairs

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions
    from pbs.model.instance import Instance
    from pbs.model.schedule import Schedule


def flag(name: str, metavar: str, help: str) -> Any:
    return Option(name, metavar=metavar, help=help, show_default=False)


InstanceFile = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="A job table (CSV, TSV, XLSX, XLS, ODS, Parquet), a benchmark file, 'example' or 'example-plant'.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Gantt = Annotated[Path | None, flag("--gantt", "FILE", "Draw the schedule: .html, .svg or .png.")]
TimeLimit = Annotated[float | None, flag("--time-limit", "SECONDS", "Stop a run after this long.")]
Iterations = Annotated[int | None, flag("--iterations", "N", "Stop a run after this many iterations; it then repeats.")]
Param = Annotated[list[str] | None, flag("--param", "NAME=VALUE", "Set a parameter; see pbs algos NAME. Repeatable.")]
ParamsFile = Annotated[Path | None, flag("--params", "FILE", "Parameters from a file, as pbs calibrate writes it.")]
Islands = Annotated[int | None, flag("--islands", "N", "Run slots or pils on N cores that exchange schedules.")]
Address = Annotated[
    str | None, flag("--address", "ADDRESS", "A Ray cluster: auto or HOST:PORT. Default: this machine.")
]
Initial = Annotated[Path | None, flag("--initial", "SCHEDULE", "Start from an earlier schedule.")]
FreezeUntil = Annotated[str | None, flag("--freeze-until", "TIME", "Batches that start before this time are fixed.")]

TaskFile = Annotated[
    Path | None,
    Argument(metavar="[TASK]", help="A task file, or one of pbs's own, such as comparison. Flags override its keys."),
]
StoreFolders = Annotated[
    list[str] | None, Argument(metavar="[DIR]...", help="The --out of one sweep or of several. Default: results.")
]
Commands = Annotated[
    list[str] | None,
    flag(
        "--command", "NAME=LINE", "An outside program: 'a=./prog {instance} {schedule} {seconds} {seed}'. Repeatable."
    ),
]
Labels = Annotated[list[str] | None, flag("--label", "SHORT=VARIANT", "A variant's name in the tables. Repeatable.")]
Instances = Annotated[
    list[str] | None,
    flag("--instances", "SOURCE", "A file, folder, glob or suite (chiang, small, osp, demo). Repeatable."),
]
Sample = Annotated[int | None, flag("--sample", "N", "Draw N instances evenly over the scenarios.")]
Reps = Annotated[int | None, flag("--reps", "N", "Seeds for each instance. Default: 1.")]
FirstSeed = Annotated[int | None, flag("--seed", "N", "The first seed. Default: 1.")]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Cores to use. Default: all.")]
RunTimeout = Annotated[
    float | None, Option(min=0.1, metavar="SECONDS", help="When a run counts as hung. Default: twice its limit + 20.")
]

_READING = {
    "machines": Annotated[str | None, flag("--machines", "N|NAMES", "How many, or names with free times: A,B@2.5,C.")],
    "capacity": Annotated[float | None, flag("--capacity", "SIZE", "The largest total size of a batch.")],
    "shop": Annotated[
        str | None, flag("--shop", "FILE|FOLDER", "The tables machines, families, downtime, setups and objective.")
    ],
    "objective": Annotated[
        str | None, flag("--objective", "TERM=FACTOR,...", "Such as tardiness=1,setup_cost=0.1. Default: tardiness=1.")
    ],
    "start": Annotated[str | None, flag("--start", "TIME", "When the plan begins. Default: the earliest release.")],
    "columns": Annotated[
        list[str] | None, flag("--column", "FIELD=HEADER", "Name a column: due=Deadline. Repeatable.")
    ],
    "fill": Annotated[
        list[str] | None, flag("--fill", "FIELD=VALUE", "A value for empty cells: weight=1. Repeatable.")
    ],
    "due_time": Annotated[str | None, flag("--due-time", "HH:MM", "Of due dates without a time. Default: 00:00.")],
    "priority": Annotated[str | None, flag("--priority", "1-first|1-last", "Is priority 1 the most urgent, or least?")],
    "skip_hidden": Annotated[
        bool | None, Option("--skip-hidden/--keep-hidden", help="Rows that are filtered out.", show_default=False)
    ],
    "strict": Annotated[bool | None, Option("--strict", help="Make a warning an error.")],
    "time_unit": Annotated[str | None, flag("--time-unit", "UNIT", "Of durations and tardiness: s, min, h or d.")],
    "date_order": Annotated[str | None, flag("--date-order", "dmy|mdy", "How to read 03/04/2026.")],
    "decimal": Annotated[str | None, flag("--decimal", "point|comma", "How to read 1,500.")],
    "timezone": Annotated[str | None, flag("--timezone", "ZONE", "Of dates without one: Europe/Berlin.")],
    "encoding": Annotated[str | None, flag("--encoding", "NAME", "Of a text file. Default: detected.")],
    "sheet": Annotated[str | None, flag("--sheet", "NAME", "Of a workbook.")],
    "format": Annotated[
        str | None, flag("--format", "NAME", "table, chiang, queiroga, orlib or dzn. Default: detected.")
    ],
    "index": Annotated[int | None, flag("--index", "N", "Which instance of a file that holds many, as FILE:N.")],
}


def reads_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's parameter ``options`` by the flags that say how to read a file."""

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        from pbs.formats.read_options import ReadOptions

        given = {name: values.pop(name) for name in _READING}
        given |= {"columns": pairs("--column", given["columns"]), "fill": pairs("--fill", given["fill"])}
        given |= {"strict": bool(given["strict"]), "is_continued": values.get("freeze_until") is not None}
        with heeding_warnings(given["strict"]):
            command(options=ReadOptions(**given), **values)

    own = [entry for entry in inspect.signature(command).parameters.values() if entry.name != "options"]
    keyword = inspect.Parameter.KEYWORD_ONLY
    own += [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in _READING.items()]
    with_flags.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {entry.name: entry.annotation for entry in own}
    return with_flags


def read_aloud(source: str, options: "ReadOptions") -> "Instance":
    """Read an instance, and say how."""
    from pbs.formats.read_instance import read_one

    instance, how = read_one(source, options)
    jobs = f"{len(instance):,} job{'s' * (len(instance) > 1)}"
    logging.getLogger("pbs").info("Read %s from %s: %s", jobs, source, how)
    return instance


def input_files(source: str, options: "ReadOptions") -> list[Path]:
    """What no output may overwrite."""
    from pbs.formats.read_instance import locate
    from pbs.formats.shop.sources import files_of

    path = locate(source)[0]
    return [path, *files_of(path), *files_of(options.shop)]


def require_outputs(out: Path | None, gantt: Path | None, inputs: list[Path | None]) -> None:
    from pbs.formats.files import require_writable
    from pbs.formats.tables.write_table import require_table_ending
    from pbs.planning.export.gantt import require_gantt_ending

    for path, require_ending in ((out, require_table_ending), (gantt, require_gantt_ending)):
        if path:
            require_writable(path, inputs)
            require_ending(path)


def write_outputs(schedule: "Schedule", out: Path | None, gantt: Path | None) -> list[Path]:
    from pbs.planning.export.gantt import write_gantt
    from pbs.planning.export.write_schedule import write_schedule

    for path, write in ((out, write_schedule), (gantt, write_gantt)):
        if path:
            write(schedule, path)
    return [path for path in (out, gantt) if path]


def read_earlier(
    instance: "Instance", file: Path | None, freeze_until: str | None, options: "ReadOptions"
) -> tuple["Schedule | None", float | None]:
    """A schedule for the instance, and the time until which it is frozen."""
    from pbs.formats.schedules.read_schedule import options_for_schedule, read, read_time

    schedule = read(file, instance, options_for_schedule(options)) if file else None
    return schedule, None if freeze_until is None else read_time("freeze_until", freeze_until, instance, options)
