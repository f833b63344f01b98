"""``pbs solve``: find a schedule, write it, and print its summary."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.cli.read_flags import reads_one_instance
from pbs.errors import InputError
from pbs.text import parse_settings

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions


@reads_one_instance
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    out: Annotated[
        Path | None, flag("--out", "SCHEDULE", "Write the schedule to this .csv, .tsv, .xlsx or .parquet file.")
    ] = None,
    gantt: flags.Gantt = None,
    algo: Annotated[
        str | None,
        flag(
            "--algo",
            "NAME",
            "Use this algorithm; 'pbs algos' lists them. Default: slots, or shop if the instance has further "
            "constraints or objective terms.",
        ),
    ] = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    seed: Annotated[int | None, flag("--seed", "N", "Random seed. Default: 1.")] = None,
    param: flags.Param = None,
    params: flags.ParamsFile = None,
    initial: flags.Initial = None,
    freeze_until: flags.FreezeUntil = None,
    steady: Annotated[
        float | None,
        flag("--steady", "PERCENT", "Accept up to this much higher cost to stay close to the initial schedule."),
    ] = None,
    bound: Annotated[
        bool | None,
        typer.Option(
            "--bound/--no-bound",
            help="Also compute a lower bound, and stop early if the cost reaches it.",
            show_default=False,
        ),
    ] = None,
    threads: Annotated[
        int | None,
        flag("--threads", "N", "Run slots or shop on N cores. Default: all, up to 8, or one if --iterations is given."),
    ] = None,
    islands: flags.Islands = None,
    address: flags.Address = None,
    as_json: flags.Json = False,
) -> None:
    """Find a good schedule, and check it.

    Without a limit, the search takes 0.02 seconds per job, but at least 1 second and at most 30. Ctrl-C stops it
    early, and keeps the best schedule found so far.

    \b
    Examples:
      pbs solve lots.xlsx --machines 3 --capacity 4 --out plan.xlsx --gantt plan.html
      pbs solve lots.xlsx --shop plant.xlsx --objective tardiness=1,setup_cost=0.1
      pbs solve lots.xlsx --shop plant --column due=Promised --time-limit 5 --save-settings plant/pbs.toml
      pbs solve lots.xlsx --machines A,B,C --capacity 4 --initial plan.xlsx --freeze-until "2026-03-23 12:00" \\
          --steady 2 --out plan.2.xlsx
    """
    flags.require_writable_outputs(out, gantt, [*flags.input_files(source, options), initial, params])
    instance = flags.read_and_log_instance(source, options)
    earlier_plan, frozen_until = flags.read_schedule_and_freeze_time(instance, initial, freeze_until, options)

    from pbs.api.observer import Observer
    from pbs.api.solve_arguments import prepare_solve
    from pbs.cli.progress import search_progress
    from pbs.planning.export.summary import format_summary, summary_facts

    algorithm, parameters = _algorithm_and_parameters(algo, params)
    prepared = prepare_solve(
        instance,
        algorithm,
        time_limit=time_limit,
        iterations=iterations,
        seed=1 if seed is None else seed,
        params=parameters | parse_settings("--param", param),
        initial=earlier_plan,
        freeze_until=frozen_until,
        steady=steady,
        threads=threads,
        islands=islands,
        bound=bool(bound),
        address=address,
        use_free_cores=True,
    )
    # Ray reports a dead worker on standard output, which must hold only the result.
    with redirect_stdout(sys.stderr), search_progress(prepared.request.time_limit) as progress:
        result = prepared.run(Observer(progress=progress))
    outputs = flags.write_outputs(result.schedule, out, gantt)
    facts = (
        summary_facts(result, prepared.replan)
        | {"written": list(map(str, outputs.paths))}
        | flags.closing_facts(options)
    )
    print(json.dumps(facts) if as_json else format_summary(facts, result, outputs.paths))
    outputs.raise_failures()
    if result.status == "interrupted":
        raise typer.Exit(flags.INTERRUPTED_STATUS)


def _algorithm_and_parameters(algo: str | None, file: Path | None) -> tuple[str | None, dict[str, Any]]:
    """Return the algorithm's name, or None for the default, and its parameters from --algo and from a file."""
    name, *settings = (algo or "").split(":")
    if file is None:
        return name if algo else None, parse_settings("--algo", settings)
    from pbs.runner.task_files import read_task

    task = read_task(file)
    variants = [variant for variant in task.variants() if algo is None or variant.algorithm == name]
    if len(variants) != 1:
        for_algorithm = f" for {name}" if algo else ""
        raise InputError(f"{file} must hold one set of parameters{for_algorithm}, not {len(variants)}")
    variant = variants[0]
    if variant.program:
        raise InputError(f"{file} is for the outside program {variant.algorithm}, which only pbs sweep runs")
    # A variant has a value for every parameter. Unless the file sets the threads, the command's default applies.
    values = {name: value for name, value in variant.params.items() if name != "threads" or task.sets_parameter(name)}
    return variant.algorithm, values | parse_settings("--algo", settings)
