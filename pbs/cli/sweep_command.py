"""The command ``pbs sweep``."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.cli.read_flags import reads_instances
from pbs.errors import InputError
from pbs.text import count_of, parse_settings

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions

log = logging.getLogger("pbs")


@reads_instances
def command(
    options: "ReadOptions",
    file: flags.TaskFile = None,
    algos: Annotated[
        str | None, flag("--algos", "A,B", "Algorithms or variants, such as ils,pils:it_lim=500. Default: ils,pils.")
    ] = None,
    command: flags.Commands = None,
    instances: flags.Instances = None,
    sample: flags.Sample = None,
    reps: flags.Reps = None,
    seed: flags.FirstSeed = None,
    time_factor: Annotated[
        float | None, flag("--time-factor", "SECONDS", "Time limit of a run, in seconds per job. Default: 0.1.")
    ] = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    param: flags.Param = None,
    params: flags.ParamsFile = None,
    threads: Annotated[
        int | None, flag("--threads", "N", "Threads per run of slots or shop. Each takes one core.")
    ] = None,
    islands: flags.Islands = None,
    bound: Annotated[bool, typer.Option("--bound", help="Also compute a lower bound for each instance.")] = False,
    bound_time: Annotated[
        float | None, flag("--bound-time", "SECONDS", "Time limit of each lower bound. Default: 5.")
    ] = None,
    out: Annotated[
        str | None, flag("--out", "DIR", "Store the runs in this folder or s3://BUCKET/PREFIX. Default: results.")
    ] = None,
    published: Annotated[
        str | None, flag("--published", "FILE", "Published costs for the final table, as in pbs report.")
    ] = None,
    label: flags.Labels = None,
    shard: Annotated[str | None, flag("--shard", "I/N", "Run only part I of N equal parts, numbered from 1.")] = None,
    workers: flags.Workers = None,
    address: flags.Address = None,
    run_timeout: flags.RunTimeout = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the runs, core-hours and commands without running anything.")
    ] = False,
) -> None:
    """Run algorithms on instances, and store every run.

    Repeating the command executes only the runs that are still missing.

    \b
    Examples:
      pbs sweep --algos ils,pils --reps 10
      pbs sweep comparison --sample 50 --time-factor 0.01
    """
    from pbs.api.experiments import build_task, complete_sweep_task, study_of_sweep
    from pbs.cli.progress import progress_bar
    from pbs.cli.resumable import resumable
    from pbs.report.published_costs import require_readable_costs
    from pbs.runner.connection import Resources
    from pbs.runner.planned_sweep import PlannedSweep
    from pbs.runner.shards import Shard

    parsed_shard = None if shard is None else Shard.parse(shard)
    task = build_task(
        file,
        command,
        params,
        algos=algos.split(",") if algos else algos,
        instances=instances,
        sample=sample,
        reps=reps,
        seed=seed,
        time_factor=time_factor,
        time_limit=time_limit,
        iterations=iterations,
        out=out,
        bound=bound_time,
        labels=parse_settings("--label", label) or None,
    )
    task = complete_sweep_task(task, parse_settings("--param", param), islands=islands, threads=threads, bound=bound)
    require_readable_costs(published)
    sweep = PlannedSweep(task, options, parsed_shard)
    if dry_run:
        print(sweep.dry_run())
        return

    location = sweep.store.location
    with resumable(location):
        failure_count = sweep.run(Resources(address, workers, run_timeout), progress_bar)
    study = study_of_sweep(sweep, published)
    del sweep  # Free the list of runs, because the table of a large sweep needs the memory.

    if parsed_shard and parsed_shard.total > 1:
        # A table of one shard would mislead, because its variants have not run on the same instances.
        print(
            f"Shard {parsed_shard.number}/{parsed_shard.total} is stored in {location}. "
            "pbs status and pbs report read all shards together."
        )
    else:
        try:
            print(study.table())
        except InputError as error:
            log.warning("No table: %s", error)
    if failure_count:
        log.warning("Error: %s failed. Run the same command again to retry.", count_of(failure_count, "run"))
        raise typer.Exit(1)
