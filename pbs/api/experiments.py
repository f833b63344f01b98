"""Build a task from arguments, and a study from a finished sweep. The commands and ``pbs.sweep`` share these steps."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from pbs.api.study import Study
from pbs.errors import warn
from pbs.formats.files import FilePath
from pbs.report.table_registry import require_table
from pbs.runner.planned_sweep import PlannedSweep
from pbs.runner.programs.command import parse_commands
from pbs.runner.task import Task
from pbs.runner.task_files import find_task, read_task
from pbs.store.stores import Stores
from pbs.text import short_list

# The algorithms of a sweep that names none.
DEFAULT_ALGOS = ("ils", "pils")
# The time for each instance's lower bound, when bounds are requested without a time.
DEFAULT_BOUND_SECONDS = 5.0


def build_task(file: FilePath | None, command: Any = None, params_file: Path | None = None, **keys: Any) -> Task:
    """Return the task in ``file``, or an empty task, with ``keys`` overriding its keys.

    ``command`` adds outside programs. ``params_file`` is a file of parameters, as calibration writes it.
    """
    commands = parse_commands(command or [])
    task = read_task(find_task(file), commands) if file else Task(command=commands)
    if params_file:
        tuned = read_task(params_file, task.command)
        task = replace(task, command=tuned.command, algos=task.algos or tuned.algos, params=task.params | tuned.params)
    return task.with_flags(**keys).with_commands(commands)


def complete_sweep_task(
    task: Task, param_values: Mapping[str, Any], *, islands: int | None, threads: int | None, bound: bool
) -> Task:
    """Fill in a sweep's defaults, and warn about labels that match none of its variants.

    ``param_values``, ``islands`` and ``threads`` are set on every algorithm that has such a parameter.
    """
    require_table(task.table)
    param_values = dict(param_values)
    if islands is not None:
        param_values["islands"] = islands
    if threads is not None:
        param_values["threads"] = threads
    default_bound_seconds = DEFAULT_BOUND_SECONDS if bound else None
    task = replace(task, algos=task.algos or list(DEFAULT_ALGOS), bound=task.bound or default_bound_seconds)
    task = task.with_params(param_values)

    variants = [variant.label for variant in task.variants()]
    for label, variant in task.labels.items():
        if variant not in variants and not variant.startswith("published "):
            warn(f"the label {label} is not used: {variant} is not among the variants {short_list(variants)}")
    return task


def study_of_sweep(sweep: PlannedSweep, published: str | None) -> Study:
    """Return a study of this sweep's runs only, even if the store contains others."""
    run_ids = pa.array([run.id for run in sweep.runs], pa.string())
    variants = pa.array([run.variant.label for run in sweep.runs], pa.string())
    swept = pa.table({"run_id": run_ids, "variant": variants})
    # A study shows rpi by default, and records too if there are any, so neither needs to be requested.
    is_default_table = sweep.task.table in ("rpi", "records")
    table = None if is_default_table else sweep.task.table
    return Study(Stores(sweep.store), swept, table=table, published=published, labels=sweep.task.labels)
