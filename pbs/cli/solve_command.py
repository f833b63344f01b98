import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.errors import InputError, warnings_so_far
from pbs.text import pairs

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions


@flags.reads_instances
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    out: Annotated[Path | None, flag("--out", "SCHEDULE", "Write the schedule: .csv, .tsv, .xlsx or .parquet.")] = None,
    gantt: flags.Gantt = None,
    algo: Annotated[str | None, flag("--algo", "NAME", "See pbs algos. Default: slots, or shop for shops.")] = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the random numbers.")] = 1,
    param: flags.Param = None,
    params: flags.ParamsFile = None,
    initial: flags.Initial = None,
    freeze_until: flags.FreezeUntil = None,
    steady: Annotated[
        float | None, flag("--steady", "PERCENT", "Give up this much cost to stay near the initial schedule.")
    ] = None,
    bound: Annotated[bool, typer.Option("--bound", help="Also compute a lower bound, and stop if it is met.")] = False,
    threads: Annotated[
        int | None, flag("--threads", "N", "Cores for slots or shop. Default: all, up to 8; one with --iterations.")
    ] = None,
    islands: flags.Islands = None,
    address: flags.Address = None,
    as_json: flags.Json = False,
) -> None:
    """Find a good schedule, and check it.

    Without a limit it takes 0.02 seconds a job, from 1 to 30 seconds. Ctrl-C gives the best so far.

    \b
    Examples:
      pbs solve lots.xlsx --machines 3 --capacity 4 --out plan.xlsx --gantt plan.html
      pbs solve lots.xlsx --shop plant.xlsx --objective tardiness=1,setup_cost=0.1
      pbs solve lots.xlsx --machines A,B,C --capacity 4 --initial plan.xlsx --freeze-until "2026-03-23 12:00" \\
          --steady 2 --out plan.2.xlsx
    """
    flags.require_outputs(out, gantt, [*flags.input_files(source, options), initial, params])
    instance = flags.read_aloud(source, options)
    earlier_plan, frozen_until = flags.read_earlier(instance, initial, freeze_until, options)

    from pbs.api.observer import Observer
    from pbs.api.solve_arguments import prepare_solve
    from pbs.cli.progress import search_progress
    from pbs.planning.export.summary import describe, facts_of

    name, values = _algorithm_and_parameters(algo, params)
    prepared = prepare_solve(
        instance,
        name,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        params=values | pairs("--param", param),
        initial=earlier_plan,
        freeze_until=frozen_until,
        steady=steady,
        threads=threads,
        islands=islands,
        bound=bound,
        address=address,
        use_free_cores=True,
    )
    # Ray reports a dead worker on standard output.
    with redirect_stdout(sys.stderr), search_progress(prepared.request.time_limit) as progress:
        result = prepared.run(Observer(progress=progress))
    written = flags.write_outputs(result.schedule, out, gantt)
    facts = facts_of(result, prepared.replan) | {"warnings": warnings_so_far()}
    print(json.dumps(facts) if as_json else describe(facts, result, written))
    if result.status == "interrupted":
        raise typer.Exit(130)


def _algorithm_and_parameters(algo: str | None, file: Path | None) -> tuple[str | None, dict[str, Any]]:
    """Return the algorithm's name, or None for the default, and its parameters from --algo and from a file."""
    name, *settings = algo.split(":") if algo else [""]
    if file is None:
        return name if algo else None, pairs("--algo", settings)
    from pbs.runner.task_files import read_task

    task = read_task(file)
    variants = [variant for variant in task.variants() if algo is None or variant.algorithm == name]
    if len(variants) != 1:
        raise InputError(f"{file} must hold one set of parameters{f' for {name}' if algo else ''}, not {len(variants)}")
    variant = variants[0]
    if variant.program:
        raise InputError(f"{file} is for the outside program {variant.algorithm}, which only pbs sweep runs")
    # A variant has every parameter. Threads that the file does not name are left to the command's default.
    values = {name: value for name, value in variant.params.items() if name != "threads" or task.names(name)}
    return variant.algorithm, values | pairs("--algo", settings)
