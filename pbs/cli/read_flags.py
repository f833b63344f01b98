"""The flags that say how to read an instance, and the decorators that give them to a command."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from pbs.cli.flags import flag
from pbs.errors import InputError, collect_warnings
from pbs.text import parse_settings

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions

Command = Callable[..., None]

# Each key is a field of ReadOptions.
_READ_FLAGS = {
    "machines": Annotated[
        str | None,
        flag(
            "--machines",
            "N|NAMES",
            "The number of machines, or their names. In A,B@2.5,C, machine B becomes free at time 2.5.",
        ),
    ],
    "capacity": Annotated[
        str | None, flag("--capacity", "SIZE", "The largest total size of the jobs in a batch, as in 4 or 600kg.")
    ],
    "shop": Annotated[
        str | None,
        flag(
            "--shop",
            "FILE|FOLDER",
            "Read the shop's tables (machines, families, downtime, holidays, unstaffed, setups, objective) from this "
            "workbook or folder.",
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
    "ignore": Annotated[
        list[str] | None,
        flag("--ignore", "NAME", "Give no warning for this unused sheet, file or column. May be repeated."),
    ],
    "strict": Annotated[
        bool | None, Option("--strict/--no-strict", help="Treat warnings as errors.", show_default=False)
    ],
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
_SETTINGS_FLAGS = {
    "settings": Annotated[
        Path | None,
        flag(
            "--settings",
            "FILE",
            "Take the flags that are not given from this TOML file. A pbs.toml in a shop's folder is read by itself.",
        ),
    ],
    "no_settings": Annotated[bool | None, Option("--no-settings", help="Read no settings file, not even a pbs.toml.")],
}
_SAVE_FLAG = {
    "save_settings": Annotated[
        Path | None,
        flag("--save-settings", "FILE", "Save the flags for reading and planning in this TOML file, for --settings."),
    ]
}


def reads_instances(command: Command) -> Command:
    """Give a command the flags that say how to read instances. It receives them as its parameter ``options``."""

    @functools.wraps(command)
    def with_read_flags(**values: Any) -> None:
        options = _pop_read_options(values)
        with collect_warnings(options.strict):
            command(options=options, **values)

    return _declare_flags(with_read_flags, command, _READ_FLAGS | _SETTINGS_FLAGS)


def reads_one_instance(command: Command) -> Command:
    """Give a command the flags of ``reads_instances``, and let it save its settings.

    The command has the parameter ``source``. Its planning flags default to None, and are completed from the settings.
    """

    @functools.wraps(command)
    def with_read_flags(save_settings: Path | None, **values: Any) -> None:
        from pbs.cli.run_settings import RunSettings

        run = RunSettings(_pop_read_options(values), values, save_settings)
        with collect_warnings(run.options.strict):
            run.check()
            try:
                command(options=run.options, **run.values)
            except typer.Exit:  # The plan was infeasible or the search was interrupted, but the flags were right.
                run.save()
                raise
            except Exception:
                run.say_not_saved()
                raise
        run.save()

    return _declare_flags(with_read_flags, command, _READ_FLAGS | _SETTINGS_FLAGS | _SAVE_FLAG)


def _pop_read_options(values: dict[str, Any]) -> "ReadOptions":
    """Remove the reading flags from a command's values, and return them as options."""
    from pbs.formats.read_options import ReadOptions
    from pbs.formats.settings.setting_keys import number_or_text

    options = {name: values.pop(name) for name in (*_READ_FLAGS, "settings")}
    options["columns"] = parse_settings("--column", options["columns"])
    options["fill"] = parse_settings("--fill", options["fill"])
    if options["capacity"] is not None:
        options["capacity"] = number_or_text(options["capacity"])
    if values.pop("no_settings"):
        if options["settings"]:
            raise InputError("give either --settings or --no-settings, not both")
        options["settings"] = False
    return ReadOptions(**options)


def _declare_flags(wrapper: Command, command: Command, flags: dict[str, Any]) -> Command:
    """Give a wrapper the flags of its command and further ones. Typer builds them from the signature."""
    declared = inspect.signature(command).parameters.values()
    parameters = [parameter for parameter in declared if parameter.name != "options"]
    for name, annotation in flags.items():
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
