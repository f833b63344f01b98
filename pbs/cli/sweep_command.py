import logging
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.errors import InputError
from pbs.text import pairs

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions

log = logging.getLogger("pbs")


@flags.reads_instances
def command(
    options: "ReadOptions",
    file: flags.TaskFile = None,
    algos: Annotated[str | None, flag("--algos", "A,B", "Such as ils,pils:it_lim=500. Default: ils,pils.")] = None,
    command: flags.Commands = None,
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
    label: flags.Labels = None,
    shard: Annotated[str | None, flag("--shard", "I/N", "Make only part I of N equal parts, from 1.")] = None,
    workers: flags.Workers = None,
    address: flags.Address = None,
    run_timeout: flags.RunTimeout = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the runs, core-hours and commands.")] = False,
) -> None:
    """Run algorithms on instances, and store every run.

    The same command again runs only what is missing.

    \b
    Examples:
      pbs sweep --algos ils,pils --reps 10
      pbs sweep comparison --sample 50 --time-factor 0.01
    """
    from pbs.api.experiments import study_of, sweep_task, task_of
    from pbs.cli.experiment import resumable
    from pbs.cli.progress import progress_bar
    from pbs.report.published_costs import require_readable
    from pbs.runner.connection import Resources
    from pbs.runner.planned_sweep import PlannedSweep
    from pbs.runner.shards import Shard

    part = None if shard is None else Shard.of(shard)
    budget = {"time_factor": time_factor, "time_limit": time_limit, "iterations": iterations}
    chosen = {"algos": algos and algos.split(","), "instances": instances, "sample": sample, "reps": reps, "seed": seed}
    labels = pairs("--label", label) or None
    task = task_of(file, command, params, **budget, **chosen, out=out, bound=bound_time, labels=labels)
    cores = {name: count for name, count in (("islands", islands), ("threads", threads)) if count is not None}
    task = sweep_task(task, pairs("--param", param) | cores, bound)
    require_readable(published)
    sweep = PlannedSweep(task, options, part)
    if dry_run:
        print(sweep.dry_run())
        return
    location = sweep.store.location
    with resumable(location):
        failed = sweep.run(Resources(address, workers, run_timeout), progress_bar)
    study = study_of(sweep, published)
    del sweep  # the table of a large sweep needs its memory
    if part and part.total > 1:  # its variants have not run on the same instances
        print(f"Shard {part.number}/{part.total} is in {location}. pbs status and pbs report read all shards as one.")
    else:
        try:
            print(study.table())
        except InputError as error:
            log.warning("No table: %s", error)
    if failed:
        log.warning("Error: %d runs failed. The same command tries them again.", failed)
        raise typer.Exit(1)
