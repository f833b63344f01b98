"""Expand a task into its runs, describe them, and execute those that the store lacks."""

import logging
import shlex
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.formats.read_options import ReadOptions
from pbs.runner.connection import Resources
from pbs.runner.programs.instance_files import instance_files
from pbs.runner.programs.program_run import SCHEDULE_NAME, placeholder_values
from pbs.runner.rows import plan_table
from pbs.runner.run import Run, all_runs, bound_runs, core_seconds
from pbs.runner.runner import ProgressCallback, Runner, StoredRuns, store_for_sweep
from pbs.runner.shards import Shard
from pbs.runner.task import Task
from pbs.store.plans import write_plan
from pbs.store.store import DEFAULT_STORE
from pbs.suites.selection import Selection, select_instances
from pbs.text import count_of, short_list

log = logging.getLogger("pbs")

# Updates a progress bar with the amount of work done and a status text.
ShowProgress = Callable[[float, str], None]
# Opens a progress bar for a total amount of work.
ProgressBar = Callable[[float], AbstractContextManager[ShowProgress]]

# The keys of a task that are also options for reading an instance.
_READ_OPTION_KEYS = ("machines", "capacity", "shop", "objective")
# In a dry run's commands, this stands for the temporary folder that each run gets.
_SCRATCH_FOLDER = Path("SCRATCH")
_SECONDS_PER_HOUR = 3600


def _no_progress_bar(total: float) -> AbstractContextManager[ShowProgress]:
    return nullcontext(lambda done, text: None)


def load_instances(task: Task, options: ReadOptions) -> Selection:
    """Read the task's instances. Where both set the same reading option, ``options`` overrides the task."""
    if not task.instances:
        log.info("No %s given: using demo, a generated suite of six small instances.", argument("instances"))
    from_task: dict[str, Any] = {key: getattr(task, key) for key in _READ_OPTION_KEYS if getattr(options, key) is None}
    return select_instances(task.instances or ["demo"], replace(options, **from_task), task.sample)


class PlannedSweep:
    """A task whose instances have been read and whose runs have been listed.

    ``planned`` lists the runs of the whole sweep. ``runs`` lists those of this shard, or all if there is no shard.
    """

    def __init__(self, task: Task, options: ReadOptions, shard: Shard | None = None) -> None:
        self.task = task
        self.shard = shard
        self.variants = task.variants()
        self.selection = load_instances(task, options)
        self.store = store_for_sweep(task.out or DEFAULT_STORE, shard.tag if shard else "")
        self.planned = all_runs(self.selection.instances, self.variants, task.budgets(), task.seeds())
        if task.bound:
            self.planned += bound_runs(self.selection.instances, task.bound)
        self.runs = shard.select(self.planned) if shard else self.planned

    def dry_run(self) -> str:
        """Return a description of what the sweep would do, without running or writing anything."""
        missing = StoredRuns(self.store).missing(self.runs)
        return "\n".join([self._describe_work(missing), *self._describe_commands()])

    def run(self, resources: Resources, progress_bar: ProgressBar = _no_progress_bar) -> int:
        """Execute the runs that the store lacks, and return how many of them failed."""
        with Runner(self.store, self.selection, resources) as runner:
            write_plan(self.store, plan_table(self.planned))
            missing = runner.stored.missing(self.runs)
            log.info("%s", self._describe_work(missing))
            total_work = sum(map(_progress_weight, missing))
            with progress_bar(total_work) as show_progress:
                runner.run_missing(missing, _progress_callback(len(missing), show_progress))
        return len(runner.failures)

    def _describe_work(self, missing: Sequence[Run]) -> str:
        """Return a sentence with the size of the sweep and the computing time that its missing runs need."""
        if any(run.budget.seconds(run.instance) is None for run in missing):
            work = "core-hours unknown, since iterations set the budget"
        else:
            seconds = sum(map(core_seconds, missing))
            work = f"at most {seconds / _SECONDS_PER_HOUR:,.2f} core-hours ({seconds:,.0f} core-seconds)"

        instances = count_of(len(self.selection.instances), "instance")
        variants = count_of(len(self.variants), "variant")
        seeds = count_of(self.task.reps, "seed")
        sizes = f"{instances}, {variants}, {seeds}"
        if self.shard:
            sizes = f"shard {self.shard.number}/{self.shard.total} of {count_of(len(self.planned), 'run')}; {sizes}"
        done = len(self.runs) - len(missing)
        return f"{len(self.runs):,} runs ({sizes}): {done:,} already done, {len(missing):,} to do; {work}."

    def _describe_commands(self) -> list[str]:
        """Return lines that show each outside program's revision and the command of its first run."""
        first_run_of = {run.variant.label: run for run in reversed(self.planned) if run.variant.program}
        lines = []
        for variant in self.variants:
            if variant.program is None:
                continue
            run = first_run_of[variant.label]
            files = instance_files(run.instance, self.selection.file_of.get(run.instance.content_hash))
            instance_path = files.original or _SCRATCH_FOLDER / "instance" / files.name
            values = placeholder_values(run.instance, run.request(), instance_path, _SCRATCH_FOLDER / SCHEDULE_NAME)
            file_names = short_list(Path(path).name for path in variant.program.digests)
            revision = f"revision {variant.revision} (a hash of the command and of {file_names})"
            lines.append(f"{variant.label}, {revision}, runs as:")
            lines.append(f"  {shlex.join(variant.program.arguments(values))}")
        return lines


def _progress_weight(run: Run) -> float:
    """Return a run's share of the progress bar: its core-seconds, or 1 if it has no time limit."""
    return core_seconds(run) or 1


def _progress_callback(total_runs: int, show_progress: ShowProgress) -> ProgressCallback:
    """Return a callback that counts the runs that end, and updates the progress bar on each tick."""
    ended_runs = 0
    work_done = 0.0

    def on_progress(run: Run | None, working_groups: int) -> None:
        nonlocal ended_runs, work_done
        if run:
            ended_runs += 1
            work_done += _progress_weight(run)
        else:
            pace = f"{working_groups} at a time" if working_groups else "waiting for workers"
            show_progress(work_done, f"{ended_runs:,} of {total_runs:,} runs, {pace}")

    return on_progress
