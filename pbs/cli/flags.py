"""The flags that several commands share, and the functions that read and write the files that they name."""

import functools
import inspect
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pbs.errors import collect_warnings
from pbs.text import count_of, parse_settings

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions
    from pbs.model.instance import Instance
    from pbs.model.schedule import Schedule

INTERRUPTED_STATUS = 130  # the exit status that shells use for Ctrl-C


def flag(name: str, metavar: str, help: str) -> Any:
    """Declare a flag that takes a value. Its help text has to state the default, since typer does not add it."""
    return Option(name, metavar=metavar, help=help, show_default=False)


# Solving and checking

InstanceFile = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="The jobs to schedule: a job table (CSV, TSV, XLSX, XLS, ODS, Parquet), a benchmark file, or the "
        "built-in 'example' or 'example-plant'.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Gantt = Annotated[Path | None, flag("--gantt", "FILE", "Draw a Gantt chart in this .html, .svg or .png file.")]
TimeLimit = Annotated[float | None, flag("--time-limit", "SECONDS", "Stop a run after this many seconds.")]
Iterations = Annotated[
    int | None, flag("--iterations", "N", "Stop a run after this many iterations, which makes the result reproducible.")
]
Param = Annotated[
    list[str] | None,
    flag("--param", "NAME=VALUE", "Set a parameter of the algorithm; 'pbs algos NAME' lists them. May be repeated."),
]
ParamsFile = Annotated[
    Path | None, flag("--params", "FILE", "Read the parameters from a file, such as one that pbs calibrate wrote.")
]
Islands = Annotated[
    int | None, flag("--islands", "N", "Run slots or pils as N searches, one per core, that exchange schedules.")
]
Address = Annotated[
    str | None, flag("--address", "ADDRESS", "Run on this Ray cluster: auto or HOST:PORT. Default: this machine.")
]
Initial = Annotated[Path | None, flag("--initial", "SCHEDULE", "Start from an earlier schedule.")]
FreezeUntil = Annotated[
    str | None, flag("--freeze-until", "TIME", "Keep the batches that start before this time as they are.")
]

# Experiments

TaskFile = Annotated[
    Path | None,
    Argument(
        metavar="[TASK]",
        help="A task file, or the name of a built-in task such as 'comparison'. Flags override its settings.",
    ),
]
StoreFolders = Annotated[
    list[str] | None,
    Argument(metavar="[DIR]...", help="The --out folders of one or more sweeps. Default: results."),
]
Commands = Annotated[
    list[str] | None,
    flag(
        "--command",
        "NAME=LINE",
        "Run an outside program as an algorithm, as in 'a=./prog {instance} {schedule} {seconds} {seed}'. "
        "May be repeated.",
    ),
]
Labels = Annotated[
    list[str] | None, flag("--label", "SHORT=VARIANT", "Give a variant a short name in the tables. May be repeated.")
]
Instances = Annotated[
    list[str] | None,
    flag(
        "--instances",
        "SOURCE",
        "Take instances from a file, folder, glob pattern or suite (chiang, small, osp, demo). May be repeated.",
    ),
]
Sample = Annotated[int | None, flag("--sample", "N", "Use only N instances, drawn evenly from the scenarios.")]
Reps = Annotated[int | None, flag("--reps", "N", "Run each instance with this many seeds. Default: 1.")]
FirstSeed = Annotated[int | None, flag("--seed", "N", "The first random seed. Default: 1.")]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Use this many cores. Default: all.")]
RunTimeout = Annotated[
    float | None,
    Option(
        min=0.1,
        metavar="SECONDS",
        help="Treat a run as hung after this long. Default: twice its time limit, plus 20 seconds.",
    ),
]

# The flags that say how to read an instance. Each key is a field of ReadOptions.
_READ_FLAGS = {
    "machines": Annotated[
        str | None,
        flag(
            "--machines",
            "N|NAMES",
            "The number of machines, or their names. In A,B@2.5,C, machine B becomes free at time 2.5.",
        ),
    ],
    "capacity": Annotated[float | None, flag("--capacity", "SIZE", "The largest total size of the jobs in a batch.")],
    "shop": Annotated[
        str | None,
        flag(
            "--shop",
            "FILE|FOLDER",
            "Read the shop's tables (machines, families, downtime, setups, objective) from this workbook or folder.",
        ),
    ],
    "objective": Annotated[
        str | None,
        flag(
            "--objective",
            "TERM=FACTOR,...",
            "Minimise this weighted sum of terms, as in tardiness=1,setup_cost=0.1. Default: tardiness=1.",
        ),
    ],
    "start": Annotated[
        str | None, flag("--start", "TIME", "The time at which the plan begins. Default: the earliest release.")
    ],
    "columns": Annotated[
        list[str] | None,
        flag("--column", "FIELD=HEADER", "Say which column holds a field, as in due=Deadline. May be repeated."),
    ],
    "fill": Annotated[
        list[str] | None,
        flag("--fill", "FIELD=VALUE", "Use this value for a field's empty cells, as in weight=1. May be repeated."),
    ],
    "due_time": Annotated[
        str | None, flag("--due-time", "HH:MM", "The time of day for due dates that have none. Default: 00:00.")
    ],
    "priority": Annotated[
        str | None,
        flag("--priority", "1-first|1-last", "Say whether priority 1 is the most urgent or the least urgent."),
    ],
    "skip_hidden": Annotated[
        bool | None,
        Option(
            "--skip-hidden/--keep-hidden",
            help="Skip or keep the rows that a workbook hides or filters out. Default: keep them, with a warning.",
            show_default=False,
        ),
    ],
    "strict": Annotated[bool | None, Option("--strict", help="Treat warnings as errors.")],
    "time_unit": Annotated[
        str | None, flag("--time-unit", "UNIT", "The unit of durations and tardiness: s, min, h or d.")
    ],
    "date_order": Annotated[
        str | None, flag("--date-order", "dmy|mdy", "Say whether 03/04/2026 has the day first or the month first.")
    ],
    "decimal": Annotated[
        str | None, flag("--decimal", "point|comma", "The decimal separator, which decides how 1,500 is read.")
    ],
    "timezone": Annotated[
        str | None, flag("--timezone", "ZONE", "The time zone for dates that have none, such as Europe/Berlin.")
    ],
    "encoding": Annotated[str | None, flag("--encoding", "NAME", "The encoding of a text file. Default: detected.")],
    "sheet": Annotated[str | None, flag("--sheet", "NAME", "Read the jobs from this sheet of a workbook.")],
    "format": Annotated[
        str | None,
        flag("--format", "NAME", "The format of the file: table, chiang, queiroga, orlib or dzn. Default: detected."),
    ],
    "index": Annotated[
        int | None, flag("--index", "N", "Read instance N of a file that holds several. FILE:N does the same.")
    ],
}


def reads_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that say how to read an instance. It receives them as its parameter ``options``."""

    @functools.wraps(command)
    def with_read_flags(**values: Any) -> None:
        from pbs.formats.read_options import ReadOptions

        settings = {name: values.pop(name) for name in _READ_FLAGS}
        settings["columns"] = parse_settings("--column", settings["columns"])
        settings["fill"] = parse_settings("--fill", settings["fill"])
        settings["strict"] = bool(settings["strict"])
        settings["is_continued"] = values.get("freeze_until") is not None
        with collect_warnings(settings["strict"]):
            command(options=ReadOptions(**settings), **values)

    # Typer builds a command's flags from its signature and its annotations.
    declared = inspect.signature(command).parameters.values()
    parameters = [parameter for parameter in declared if parameter.name != "options"]
    for name, annotation in _READ_FLAGS.items():
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    with_read_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_read_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_read_flags


def read_and_log_instance(source: str, options: "ReadOptions") -> "Instance":
    """Read an instance, and log how the file was interpreted."""
    from pbs.formats.read_instance import read_one_instance

    instance, interpretation = read_one_instance(source, options)
    logging.getLogger("pbs").info("Read %s from %s: %s", count_of(len(instance), "job"), source, interpretation)
    return instance


def read_schedule_and_freeze_time(
    instance: "Instance", file: Path | None, freeze_until: str | None, options: "ReadOptions"
) -> tuple["Schedule | None", float | None]:
    """Return the schedule in a file, and --freeze-until on the instance's time scale. Each is None if not given."""
    from pbs.formats.schedules.read_schedule import options_for_schedule, read_schedule_file, read_time_argument

    schedule = read_schedule_file(file, instance, options_for_schedule(options)) if file else None
    if freeze_until is None:
        return schedule, None
    return schedule, read_time_argument("freeze_until", freeze_until, instance, options)


def input_files(source: str, options: "ReadOptions") -> list[Path]:
    """Return the files that the instance is read from, which no output may overwrite."""
    from pbs.formats.read_instance import locate_instance
    from pbs.formats.shop.table_sources import shop_files

    path = locate_instance(source)[0]
    return [path, *shop_files(path), *shop_files(options.shop)]


def require_writable_outputs(out: Path | None, gantt: Path | None, inputs: list[Path | None]) -> None:
    """Raise an InputError if --out or --gantt cannot be written, so that no search is run in vain."""
    from pbs.formats.files import require_writable
    from pbs.formats.tables.write_table import require_table_ending
    from pbs.planning.export.gantt import require_gantt_ending

    if out:
        require_writable(out, inputs)
        require_table_ending(out)
    if gantt:
        require_writable(gantt, inputs)
        require_gantt_ending(gantt)


def write_outputs(schedule: "Schedule", out: Path | None, gantt: Path | None) -> list[Path]:
    """Write the schedule and its chart, where they were asked for, and return the paths written."""
    from pbs.planning.export.gantt import write_gantt
    from pbs.planning.export.write_schedule import write_schedule

    if out:
        write_schedule(schedule, out)
    if gantt:
        write_gantt(schedule, gantt)
    return [path for path in (out, gantt) if path]
