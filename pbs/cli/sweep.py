import dataclasses
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.cli.report import DEFAULT_STORE, is_cost_table, render, with_published
from pbs.errors import InputError, unknown
from pbs.text import pairs

if TYPE_CHECKING:
    from pbs.formats.options import ReadOptions
    from pbs.runner.plan import Run
    from pbs.runner.runner import Runner
    from pbs.store.store import Store

log = logging.getLogger("pbs")


@flags.reads_instances
def command(
    options: "ReadOptions",
    file: flags.TaskFile = None,
    algos: Annotated[str | None, flag("--algos", "A,B", "Such as ils,pils:it_lim=500. Default: ils,pils.")] = None,
    instances: flags.Instances = None,
    sample: flags.Sample = None,
    reps: flags.Reps = None,
    seed: flags.FirstSeed = None,
    time_factor: Annotated[float | None, flag("--time-factor", "SECONDS", "For each job. Default: 0.1.")] = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    param: flags.Param = None,
    params: flags.ParamsFile = None,
    threads: Annotated[int | None, flag("--threads", "N", "For each run of slots or shop, with a core each.")] = None,
    islands: flags.Islands = None,
    bound: Annotated[bool, typer.Option("--bound", help="Also compute one lower bound an instance.")] = False,
    bound_time: Annotated[float | None, flag("--bound-time", "SECONDS", "For each bound. Default: 5.")] = None,
    out: Annotated[str | None, flag("--out", "DIR", "A folder or s3://BUCKET/PREFIX. Default: results.")] = None,
    published: Annotated[str | None, flag("--published", "FILE", "For the closing table, as in pbs report.")] = None,
    workers: flags.Workers = None,
    address: flags.Address = None,
    run_timeout: flags.RunTimeout = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the runs and core-hours.")] = False,
) -> None:
    """Run algorithms on instances, and store every run.

    The same command again runs only what is missing.

    \b
    Examples:
      pbs sweep --algos ils,pils --reps 10
      pbs sweep tasks/comparison.toml --sample 50 --time-factor 0.01
    """
    from pbs.cli.experiment import instances_of, resumable, task_of
    from pbs.report.tables import TABLES
    from pbs.runner.plan import all_runs, bound_runs
    from pbs.runner.runner import Runner, StoredRuns
    from pbs.store.store import Store
    from pbs.suites.best_known import read_best_known
    from pbs.suites.published import read_published

    budget = {"time_factor": time_factor, "time_limit": time_limit, "iterations": iterations}
    chosen = {"algos": algos and algos.split(","), "instances": instances, "sample": sample, "reps": reps, "seed": seed}
    task = task_of(file, **budget, **chosen, out=out, bound=bound_time)
    if params:
        tuned = task_of(params)
        task = dataclasses.replace(task, algos=task.algos or tuned.algos, params=task.params | tuned.params)
    task = dataclasses.replace(task, algos=task.algos or ["ils", "pils"], bound=task.bound or (5.0 if bound else None))
    cores = {name: count for name, count in (("islands", islands), ("threads", threads)) if count is not None}
    task = task.with_params(pairs("--param", param) | cores)
    if task.table not in TABLES:
        raise unknown("table", task.table, TABLES)
    if published and published not in ("none", "chiang", "osp"):
        (read_best_known if is_cost_table(Path(published)) else read_published)(Path(published))
    variants, selection, store = task.variants(), instances_of(task, options), Store(task.out or DEFAULT_STORE)
    runs = all_runs(selection.instances, variants, task.budgets(), task.seeds())
    runs += bound_runs(selection.instances, task.bound) if task.bound else []
    sizes = f"{len(selection.instances):,} instances, {len(variants)} variants, {task.reps} seeds"
    if dry_run:
        print(_plan(sizes, runs, StoredRuns(store).missing(runs)))
        return
    with resumable(store.location), Runner(store, selection.suite_of, address, workers, run_timeout) as runner:
        missing = runner.stored.missing(runs)
        log.info("%s", _plan(sizes, runs, missing))
        _make(runner, missing)
    suites = {selection.suite_of.get(instance.content_hash) for instance in selection.instances}
    ids, failed = [run.id for run in runs], len(runner.failures)
    del runs, missing, runner, selection  # the table of a large sweep needs their memory
    _closing_table(store, ids, suites.pop() if len(suites) == 1 else None, published, task.table)
    if failed:
        log.warning("Error: %d runs failed. The same command tries them again.", failed)
        raise typer.Exit(1)


def _closing_table(store: "Store", ids: list[str], suite: str | None, published: str | None, table: str) -> None:
    """Of this sweep's runs alone, whatever else the store holds."""
    from pbs.report.study import load_study

    try:
        study = dataclasses.replace(load_study(store, only=ids), suite=suite)
        study = with_published(study, published)
        is_default = table == "rpi" or (table == "records" and study.best_known is None)
        print(render(study, None if is_default else table, "text"), end="")
    except InputError as error:
        log.warning("No table: %s", error)


def _plan(sizes: str, runs: list["Run"], missing: list["Run"]) -> str:
    from pbs.runner.plan import core_seconds

    seconds = sum(map(core_seconds, missing))
    work = f"at most {seconds / 3600:,.2f} core-hours ({seconds:,.0f} core-seconds)"
    if any(run.budget.seconds(run.instance) is None for run in missing):
        work = "core-hours unknown, since iterations set the budget"
    return f"{len(runs):,} runs ({sizes}): {len(runs) - len(missing):,} already done, {len(missing):,} to do; {work}."


def _make(runner: "Runner", runs: list["Run"]) -> None:
    from pbs.cli.progress import progress_bar
    from pbs.runner.plan import core_seconds

    count, work = 0, 0.0
    with progress_bar(sum(core_seconds(run) or 1 for run in runs)) as show:

        def on_progress(run: "Run | None", groups: int) -> None:
            nonlocal count, work
            if run:
                count, work = count + 1, work + (core_seconds(run) or 1)
            else:
                show(
                    work,
                    f"{count:,} of {len(runs):,} runs, {f'{groups} at a time' if groups else 'waiting for workers'}",
                )

        runner.make(runs, on_progress)
