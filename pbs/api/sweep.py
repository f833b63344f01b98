"""The public function ``pbs.sweep``, which is the Python form of the command ``pbs sweep``."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from pbs.api.experiments import build_task, complete_sweep_task, study_of_sweep
from pbs.api.study import Study
from pbs.errors import collect_warnings, unknown_name_error
from pbs.formats.files import FilePath
from pbs.formats.read_options import ReadOptions
from pbs.model.instance import Instance
from pbs.report.published_costs import require_readable_costs
from pbs.runner.connection import Resources
from pbs.runner.planned_sweep import PlannedSweep
from pbs.runner.shards import Shard
from pbs.runner.task import Task
from pbs.text import count_of

log = logging.getLogger("pbs")

# The names that ``sweep`` accepts in ``**keys``: the keys of a task file, and the options for reading an instance.
_TASK_KEYS = tuple(field.name for field in fields(Task))
_READ_OPTIONS = tuple(field.name for field in fields(ReadOptions) if field.name != "is_continued")


def sweep(
    task: FilePath | None = None,
    *,
    algos: Sequence[str] | str | None = None,
    instances: Sequence[FilePath | Instance] | FilePath | Instance | None = None,
    out: FilePath | None = None,
    params: Mapping[str, Mapping[str, Any]] | FilePath | None = None,
    bound: float | bool | None = None,
    threads: int | None = None,
    islands: int | None = None,
    published: FilePath | None = None,
    shard: str | tuple[int, int] | None = None,
    workers: int | None = None,
    address: str | None = None,
    run_timeout: float | None = None,
    **keys: Any,
) -> Study:
    """Run algorithms on instances and store every run, as ``pbs sweep`` does.

    Runs that are already in the store are not repeated. A failed run does not raise an exception. It is logged,
    listed below every table, and included in ``Study.failures``.

    Parameters
    ----------
    task
        A task file, or the name of one that comes with pbs, such as ``"comparison"``. The other arguments override its
        keys.
    algos
        The algorithms or variants to run, such as ``["ils", "pils:it_lim=500"]``.
    instances
        The instances, given as files, folders, glob patterns, suite names or ``Instance`` objects.
    out
        Where to store the runs: a folder or ``s3://BUCKET/PREFIX``. The default is ``results``.
    params
        A dictionary of parameters for each algorithm, or a file that ``pbs calibrate`` wrote.
    bound
        Also compute a lower bound for each instance, spending this many seconds on each. ``True`` means 5 seconds.
    threads, islands
        The number of threads or islands per run, for each algorithm that supports them.
    published
        The published costs to compare with, as in ``Study.table``.
    shard
        Execute only part I of N equal parts of the sweep, given as ``"I/N"`` or as a pair.
    workers
        The number of cores to use. The default is all of them.
    address
        The address of a Ray cluster to join.
    run_timeout
        The number of seconds after which a run counts as hung.
    **keys
        Any other key of a task file, such as ``sample``, ``reps``, ``time_factor``, ``grid`` or ``command``, and the
        arguments of ``read_instance``.

    Returns
    -------
    Study
        This sweep's runs only, even if the store contains others.
    """
    known_names = dict.fromkeys([*_TASK_KEYS, *_READ_OPTIONS])
    for name in keys:
        if name not in known_names:
            raise unknown_name_error("argument", name, known_names)
    options = ReadOptions(**{name: keys.pop(name) for name in _READ_OPTIONS if name in keys})
    resources = Resources(address, workers, run_timeout)
    published_costs = None if published is None else os.fspath(published)
    require_readable_costs(published_costs)

    keys["algos"] = algos.split(",") if isinstance(algos, str) else algos
    keys["instances"] = instances
    keys["out"] = os.fspath(out) if out else out
    if isinstance(params, str | os.PathLike):
        keys["params_file"] = Path(params)
    else:
        keys["params"] = params
    if bound is False:
        keys["bound"] = 0  # This overrides a bound in the task file.
    elif bound is not True:
        keys["bound"] = bound

    with collect_warnings(options.strict):
        parsed_shard = None if shard is None else Shard.parse(shard)
        given_task = build_task(task, **keys)
        full_task = complete_sweep_task(given_task, {}, islands=islands, threads=threads, bound=bound is True)
        planned = PlannedSweep(full_task, options, parsed_shard)
    failure_count = planned.run(resources)
    if failure_count:
        log.warning("%s failed. Repeat the call to retry.", count_of(failure_count, "run"))
    return study_of_sweep(planned, published_costs)
