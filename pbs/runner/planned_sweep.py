"""A task as the runs that it comes to, and making them."""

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
from pbs.runner.programs.instance_files import files_for
from pbs.runner.programs.program_run import SCHEDULE_NAME, run_values
from pbs.runner.rows import plan_table
from pbs.runner.run import Run, all_runs, bound_runs, core_seconds
from pbs.runner.runner import Runner, StoredRuns, store_for_sweep
from pbs.runner.shards import Shard
from pbs.runner.task import Task
from pbs.store.plans import write_plan
from pbs.store.store import DEFAULT_STORE
from pbs.suites.selection import Selection, select
from pbs.text import count_of, some

log = logging.getLogger("pbs")
# Called with the total work, it gives a function of the work done and a text.
ProgressBar = Callable[[float], AbstractContextManager[Callable[[float, str], None]]]


def no_progress(_: float) -> AbstractContextManager[Callable[[float, str], None]]:
    return nullcontext(lambda done, text: None)


def instances_of(task: Task, options: ReadOptions) -> Selection:
    if not task.instances:
        log.info("No %s given: using demo, a generated suite of six small instances.", argument("instances"))
    own: dict[str, Any] = {
        name: getattr(task, name)
        for name in ("machines", "capacity", "shop", "objective")
        if getattr(options, name) is None
    }
    return select(task.instances or ["demo"], replace(options, **own), task.sample)


class PlannedSweep:
    def __init__(self, task: Task, options: ReadOptions, shard: Shard | None = None) -> None:
        self.task = task
        self.shard = shard
        self.variants = task.variants()
        self.selection = instances_of(task, options)
        self.store = store_for_sweep(task.out or DEFAULT_STORE, shard.tag if shard else "")
        self.planned = all_runs(self.selection.instances, self.variants, task.budgets(), task.seeds())
        if task.bound:
            self.planned += bound_runs(self.selection.instances, task.bound)
        self.runs = shard.part_of(self.planned) if shard else self.planned

    def dry_run(self) -> str:
        return "\n".join([self._describe(StoredRuns(self.store).missing(self.runs)), *self._commands()])

    def run(self, resources: Resources, progress_bar: ProgressBar = no_progress) -> int:
        """Make what is missing. Returns the number of runs that failed."""
        with Runner(self.store, self.selection, resources) as runner:
            write_plan(self.store, plan_table(self.planned))
            missing = runner.stored.missing(self.runs)
            log.info("%s", self._describe(missing))
            with progress_bar(sum(map(_work, missing))) as show:
                runner.make(missing, _follower(len(missing), show))
        return len(runner.failures)

    def _describe(self, missing: Sequence[Run]) -> str:
        seconds = sum(map(core_seconds, missing))
        work = f"at most {seconds / 3600:,.2f} core-hours ({seconds:,.0f} core-seconds)"
        if any(run.budget.seconds(run.instance) is None for run in missing):
            work = "core-hours unknown, since iterations set the budget"
        counts = (len(self.selection.instances), len(self.variants), self.task.reps)
        sizes = ", ".join(map(count_of, counts, ("instance", "variant", "seed")))
        if self.shard:
            sizes = f"shard {self.shard.number}/{self.shard.total} of {count_of(len(self.planned), 'run')}; {sizes}"
        done = len(self.runs) - len(missing)
        return f"{len(self.runs):,} runs ({sizes}): {done:,} already done, {len(missing):,} to do; {work}."

    def _commands(self) -> list[str]:
        """The first run of each outside program."""
        first = {run.variant.label: run for run in reversed(self.planned) if run.variant.program}
        lines = []
        for variant in self.variants:
            if variant.program is None:
                continue
            run = first[variant.label]
            files = files_for(run.instance, self.selection.file_of.get(run.instance.content_hash))
            instance = files.own or Path("SCRATCH", "instance", files.name)
            values = run_values(run.instance, run.request(), instance, Path("SCRATCH", SCHEDULE_NAME))
            named = some(Path(path).name for path in variant.program.digests)
            lines.append(f"{variant.label}, revision {variant.revision} (of the command and of {named}), runs as:")
            lines.append(f"  {shlex.join(variant.program.arguments(values))}")
        return lines


def _work(run: Run) -> float:
    return core_seconds(run) or 1


def _follower(total: int, show: Callable[[float, str], None]) -> Callable[[Run | None, int], None]:
    count = 0
    work = 0.0

    def on_progress(run: Run | None, groups: int) -> None:
        nonlocal count, work
        if run:
            count += 1
            work += _work(run)
        else:
            pace = f"{groups} at a time" if groups else "waiting for workers"
            show(work, f"{count:,} of {total:,} runs, {pace}")

    return on_progress
