"""From arguments to a task, and from a finished sweep to its study. The commands and ``pbs.sweep`` share these."""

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
from pbs.runner.programs.command import commands_of
from pbs.runner.task import Task
from pbs.runner.task_files import find_task, read_task
from pbs.store.stores import Stores
from pbs.text import some

DEFAULT_ALGOS = ("ils", "pils")
BOUND_SECONDS = 5.0


def task_of(file: FilePath | None, command: Any = None, tuned: Path | None = None, **keys: Any) -> Task:
    """``keys`` replace those of the file. ``tuned`` is a file of parameters, as calibration writes it."""
    commands = commands_of(command or [])
    task = read_task(find_task(file), commands) if file else Task(command=commands)
    if tuned:
        other = read_task(tuned, task.command)
        algos = task.algos or other.algos
        task = replace(task, command=other.command, algos=algos, params=task.params | other.params)
    return task.with_flags(**keys).with_commands(commands)


def sweep_task(task: Task, values: Mapping[str, Any], bound: bool) -> Task:
    """With a sweep's defaults, and with ``values`` for each algorithm that has such a parameter."""
    require_table(task.table)
    seconds = task.bound or (BOUND_SECONDS if bound else None)
    task = replace(task, algos=task.algos or list(DEFAULT_ALGOS), bound=seconds).with_params(values)
    variants = [variant.label for variant in task.variants()]
    for label, variant in task.labels.items():
        if variant not in variants and not variant.startswith("published "):
            warn(f"the label {label} is not used: {variant} is none of {some(variants)}")
    return task


def study_of(sweep: PlannedSweep, published: str | None) -> Study:
    """Of this sweep's runs alone, whatever else the store holds."""
    ids = pa.array([run.id for run in sweep.runs], pa.string())
    variants = pa.array([run.variant.label for run in sweep.runs], pa.string())
    swept = pa.table({"run_id": ids, "variant": variants})
    is_default = sweep.task.table in ("rpi", "records")  # these come by default, the second if there are records
    table = None if is_default else sweep.task.table
    return Study(Stores(sweep.store), swept, table=table, published=published, labels=sweep.task.labels)
