"""The flags that several commands share, and the functions that read and write the files that they name."""

import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pbs.cli.terminal_log import warnings_shown
from pbs.text import count_of

if TYPE_CHECKING:
    from pbs.formats.output_files import OutputFiles
    from pbs.formats.read_options import ReadOptions
    from pbs.model.instance import Instance
    from pbs.model.schedule import Schedule

INTERRUPTED_STATUS = 130  # the exit status that shells use for Ctrl-C
# The options that answer a question about the input, and are the same in every run.
_ANSWERS = {
    "due_time",
    "priority",
    "skip_hidden",
    "time_unit",
    "date_order",
    "decimal",
    "timezone",
    "encoding",
    "sheet",
}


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
    str | None,
    flag("--freeze-until", "TIME", "Keep the batches that start before this time, or before 'now', as they are."),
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


def read_and_log_instance(source: str, options: "ReadOptions") -> "Instance":
    """Read an instance, and log how the file was interpreted."""
    from pbs.formats.read_instance import read_one_instance

    instance, interpretation = read_one_instance(source, options)
    if _is_worth_saving(options):
        interpretation += ". Save these flags with --save-settings FILE"
    logging.getLogger("pbs").info("Read %s from %s: %s", count_of(len(instance), "job"), source, interpretation)
    return instance


def _is_worth_saving(options: "ReadOptions") -> bool:
    """Return whether the user has typed several flags that say what the input means, and knows of no settings."""
    from pbs.formats.settings.saved_settings import settings_of

    settings = settings_of(options)
    answers = len(options.columns) + len(options.fill) + len(options.ignore) + len(settings.values.keys() & _ANSWERS)
    return answers > 1 and not (settings.files or settings.is_chosen)


def closing_facts(options: "ReadOptions") -> dict[str, list[str]]:
    """Return the keys that end every command's JSON: the settings files that were read, and all warnings so far."""
    from pbs.formats.settings.saved_settings import settings_of

    return {"settings": list(map(str, settings_of(options).files)), "warnings": warnings_shown()}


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
    from pbs.formats.settings.saved_settings import settings_of
    from pbs.formats.shop.table_sources import shop_files

    path = locate_instance(source)[0]
    return [path, *shop_files(path), *shop_files(options.shop), *settings_of(options).files]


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


def write_outputs(schedule: "Schedule", out: Path | None, gantt: Path | None) -> "OutputFiles":
    """Write the schedule and its chart where they were asked for, or else under other names."""
    from pbs.formats.output_files import OutputFiles
    from pbs.planning.export.gantt import write_gantt
    from pbs.planning.export.write_schedule import write_schedule

    outputs = OutputFiles()
    if out:
        outputs.write(out, partial(write_schedule, schedule), plain_ending=".csv")
    if gantt:
        outputs.write(gantt, partial(write_gantt, schedule), plain_ending=".html")
    return outputs
