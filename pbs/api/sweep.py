"""``pbs.sweep``."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from pbs.api.experiments import study_of, sweep_task, task_of
from pbs.api.study import Study
from pbs.errors import heeding_warnings, unknown
from pbs.formats.files import FilePath
from pbs.formats.read_options import ReadOptions
from pbs.model.instance import Instance
from pbs.report.published_costs import require_readable
from pbs.runner.connection import Resources
from pbs.runner.planned_sweep import PlannedSweep
from pbs.runner.shards import Shard
from pbs.runner.task import Task
from pbs.text import count_of

_TASK_KEYS = tuple(entry.name for entry in fields(Task))
_READING = tuple(entry.name for entry in fields(ReadOptions) if entry.name != "is_continued")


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
    """Run algorithms on instances and store every run, as ``pbs sweep`` does. Only what is missing runs.

    A run that fails raises nothing. It is logged, named under every table, and in ``Study.failures``.

    Parameters
    ----------
    task
        A task file, or the name of one that comes with pbs, such as ``"comparison"``. Arguments replace its keys.
    algos
        Algorithms or variants, as in ``["ils", "pils:it_lim=500"]``.
    instances
        Files, folders, globs, suites and ``Instance`` objects.
    out
        The store: a folder or ``s3://BUCKET/PREFIX``. By default, ``results``.
    params
        A table of parameters for each algorithm, or a file that ``pbs calibrate`` wrote.
    bound
        Seconds for one lower bound an instance. ``True`` is 5.
    threads, islands
        For each algorithm that has them.
    published
        As in ``Study.table``.
    shard
        ``"I/N"``: make only this part of the runs.
    workers, address, run_timeout
        The cores to use, a Ray cluster to join, and the seconds after which a run counts as hung.
    **keys
        Any other key of a task file, such as ``sample``, ``reps``, ``time_factor``, ``grid`` or ``command``, and the
        arguments of ``read_instance``.

    Returns
    -------
    Study
        This sweep's runs, whatever else the store holds.
    """
    for name in keys.keys() - {*_TASK_KEYS, *_READING}:
        raise unknown("argument", name, dict.fromkeys([*_TASK_KEYS, *_READING]))
    options = ReadOptions(**{name: keys.pop(name) for name in _READING if name in keys})
    resources = Resources(address, workers, run_timeout)
    costs = None if published is None else os.fspath(published)
    require_readable(costs)
    if isinstance(params, str | os.PathLike):
        keys["tuned"] = Path(params)
    else:
        keys["params"] = params
    keys |= {"instances": instances, "out": out and os.fspath(out), "bound": None if bound is True else bound}
    keys["algos"] = algos.split(",") if isinstance(algos, str) else algos
    if bound is False:
        keys["bound"] = 0
    cores = {name: count for name, count in (("islands", islands), ("threads", threads)) if count is not None}
    with heeding_warnings(options.strict):
        part = None if shard is None else Shard.of(shard)
        planned = PlannedSweep(sweep_task(task_of(task, **keys), cores, bound is True), options, part)
    if failed := planned.run(resources):
        logging.getLogger("pbs").warning("%s failed. The same call tries them again.", count_of(failed, "run"))
    return study_of(planned, costs)
