"""What programs and scripts can rely on, read off the pbs that is imported, through public routes only."""

import contextlib
import csv
import inspect
import io
import json

import openpyxl
import pyarrow.parquet as pq
import typer

import pbs
from pbs.cli.app import app, main

ALGORITHMS = ("twd", "ils", "pils", "vns", "ig", "sa", "slots", "mip", "exact", "dispatch", "shop")
TABLES = ("rpi", "wins", "summary", "gaps", "stats", "operators", "kappa", "instances")
PLANT = ["--machines", "3", "--capacity", "4"]
SHOP_SWEEP = ["--algos", "dispatch,shop", "--iterations", "20", "--reps", "2"]

# Instance and Search have internal members too. These are the ones that the manual and the docstrings describe.
MEMBERS = {
    "Instance": "name capacity machines processing_time size release due weight job_names families jobs job_index "
    "family_codes content_hash clock time_unit factors from_columns part show_time "
    "max_processing_time latest_start eligible_machines setups family_capacity objective rules warnings",
    "Search": "instance seed random iterations counters cost running submit",
}


def run(*arguments):
    """A command's standard output."""
    out = io.StringIO()
    with contextlib.redirect_stdout(out), exit_status_0():
        main([str(argument) for argument in arguments])
    return out.getvalue()


@contextlib.contextmanager
def exit_status_0():
    try:
        yield
    except SystemExit as end:
        assert end.code == 0


def signature_facts(name, function):
    """A caller relies on each argument's name, on its place, and on what happens when it is left out."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({argument.name})"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{name}({argument.name}) is at place {place}"
        if argument.default is not argument.empty:
            yield f"{name}({argument.name}) is optional"
        if isinstance(argument.default, int | float | str):
            yield f"{name}({argument.name}) defaults to {argument.default!r}"


def python_facts():
    instance = pbs.generate(jobs=12)
    examples = {"Instance": instance, "Search": pbs.Search(instance, 1, None, None)}
    for name in pbs.__all__:
        value = getattr(pbs, name)
        yield name
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
            continue
        yield from signature_facts(name, value)
        if not isinstance(value, type):
            continue
        if name in MEMBERS:
            members = [member for member in MEMBERS[name].split() if hasattr(examples[name], member)]
        else:
            members = [*getattr(value, "__dataclass_fields__", ()), *dir(value)]
        for member in {member for member in members if not member.startswith("_")}:
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(value, member, None)) and callable(method):
                yield from signature_facts(f"{name}.{member}", method)


def required_arguments():
    """A new required argument breaks callers as surely as a lost one."""
    for name in pbs.__all__:
        value = getattr(pbs, name)
        if not (isinstance(value, type) and issubclass(value, Exception)):
            arguments = inspect.signature(value).parameters.values()
            yield name, [one.name for one in arguments if one.default is one.empty and one.kind is not one.VAR_KEYWORD]
    for name, command in typer.main.get_command(app).commands.items():
        yield f"pbs {name}", [option.opts[0] for option in command.params if option.required]


def flag_facts():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        prefix = f"pbs {name}".strip()
        yield prefix
        positional = [option for option in command.params if option.param_type_name == "argument"]
        yield from (f"{prefix} takes argument {place}" for place in range(1, len(positional) + 1))
        for option in command.params:
            for flag in () if option in positional else option.opts:
                yield f"{prefix} {flag} takes {'no value' if option.is_flag else 'a value'}"
                if option.multiple:
                    yield f"{prefix} {flag} may be repeated"


def parameter_facts():
    for algo in ALGORITHMS:
        lines = run("algos", algo).splitlines()[3:]
        for line in filter(None, lines):
            if not line.startswith(" "):
                name = line.partition("=")[0]
                yield f"{algo} has the parameter {name}"
                if algo not in ("slots", "shop"):  # their defaults may be tuned again
                    yield f"{algo} has the default {line}"
            elif " of: " in line:
                yield from (f"{algo} accepts {name}={choice}" for choice in line.partition(" of: ")[2].split(", "))


def output_facts(store):
    """JSON keys and columns. It writes into the current folder."""
    outputs = {
        "solve": run("solve", "example", *PLANT, "--iterations", 5, "--bound", "--out", "plan.csv", "--json"),
        "check": run("check", "example", "plan.csv", *PLANT, "--json"),
        "bound": run("bound", "example", *PLANT, "--time-limit", 0.05, "--json"),
    }
    for command, output in outputs.items():
        yield from (
            f"pbs {command} --json has {key}: {type(value).__name__}" for key, value in json.loads(output).items()
        )
    run("convert", "example", "jobs.csv")
    yield from shop_facts()
    run("report", store, "--export", "best")
    texts = {
        f"pbs report --table {table}": run("report", store, "--table", table, "--format", "csv") for table in TABLES
    }
    for kind, path in (("a schedule", "plan.csv"), ("a job table", "jobs.csv"), ("an export", "best/one.schedule.csv")):
        with open(path, encoding="utf-8-sig") as file:
            header = next(csv.reader(file))
        yield from (f"{kind} has {column} in column {place}" for place, column in enumerate(header, 1))
    for kind, text in texts.items():
        for part in text.split("\n\n"):
            yield from (f"{kind} has the column {column}" for column in next(csv.reader(io.StringIO(part))))
    schedule = pbs.read_schedule("plan.csv", pbs.read_instance("example", 3, 4))
    yield from (f"Schedule.rows() has {key}" for key in schedule.rows()[0])


def shop_facts():
    """The JSON keys of planning a shop again, and the columns of its tables and of its plan workbook."""
    run("convert", "example-plant", "plant.xlsx")
    run("solve", "plant.xlsx", "--iterations", 5, "--out", "first.xlsx")
    again = ["--initial", "first.xlsx", "--freeze-until", "2026-03-23 12:00", "--steady", 2, "--out", "second.xlsx"]
    solved = json.loads(run("solve", "plant.xlsx", "--iterations", 5, *again, "--json"))
    checked = json.loads(run("check", "plant.xlsx", "second.xlsx", "--out", "third.csv", "--json"))
    objects = {
        "pbs solve --initial --json": solved,
        "pbs solve --initial --json, changes": solved["changes"],
        "pbs check --out --json": checked,
        "pbs check --out --json, retimed": checked["retimed"],
    }
    for name, values in objects.items():
        yield from (f"{name} has {key}: {type(value).__name__}" for key, value in values.items())
    for sheet in openpyxl.load_workbook("plant.xlsx"):
        yield from (f"the shop table {sheet.title} has the column {cell.value}" for cell in sheet[1])
    plan = openpyxl.load_workbook("second.xlsx")
    yield from (f"a plan workbook has the sheet {name}" for name in plan.sheetnames)
    yield from (f"a plan workbook has the column {cell.value}" for cell in plan.worksheets[0][1])


def batch_lines(schedule):
    """Describe everything that a plan records about its batches, one line per batch."""
    show = schedule.instance.show_time
    lines = [f"frozen until {show(schedule.frozen_until)}"]
    for batch in (*schedule.batches, *schedule.departed):
        place = f"{batch.number} on {batch.machine} from {show(batch.start)} to {show(batch.end)}"
        lines.append(f"{place}: {sorted(batch.jobs)}, gone {sorted(batch.gone)}, pinned {batch.pinned}")
    return sorted(lines)


def store_facts(store):
    for part in ("runs", "bounds", "failures"):
        yield from (f"{part}/ has {field.name}: {field.type}" for field in pq.read_table(f"{store}/{part}").schema)


def facts(store):
    """One line a fact. ``store`` is a store with runs, bounds and failures."""
    return sorted({*python_facts(), *flag_facts(), *parameter_facts(), *output_facts(store)})
