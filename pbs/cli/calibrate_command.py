"""The command ``pbs calibrate``."""

import dataclasses
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.cli.read_flags import reads_instances
from pbs.errors import InputError, require_extra
from pbs.text import count_of, parse_settings

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions
    from pbs.runner.calibration import Calibration

log = logging.getLogger("pbs")

# The seconds per job of each run, when neither a flag nor the task file gives a budget.
_DEFAULT_TIME_FACTOR = 0.01


@reads_instances
def command(
    options: "ReadOptions",
    file: flags.TaskFile = None,
    algo: Annotated[
        str | None, flag("--algo", "NAME", "The algorithm to tune. Default: slots, or shop for shops.")
    ] = None,
    command: flags.Commands = None,
    instances: flags.Instances = None,
    sample: flags.Sample = None,
    trials: Annotated[int | None, flag("--trials", "N", "Number of candidates to try. Default: 40.")] = None,
    holdout: Annotated[
        float | None, flag("--holdout", "SHARE", "Share of the instances held out to test the winner. Default: 0.3.")
    ] = None,
    reps: flags.Reps = None,
    seed: flags.FirstSeed = None,
    time_factor: Annotated[
        float | None, flag("--time-factor", "SECONDS", "Time limit of a run, in seconds per job. Default: 0.01.")
    ] = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    param: flags.Param = None,
    out: Annotated[
        str | None, flag("--out", "DIR", "Folder for the runs and params.toml. Default: calibration.")
    ] = None,
    workers: flags.Workers = None,
    address: flags.Address = None,
    run_timeout: flags.RunTimeout = None,
) -> None:
    """Search for better parameters, and test them on held-out instances.

    A parameter set with --param stays fixed. Repeating the command resumes the search.

    \b
    Example:
      pbs calibrate --algo slots --instances chiang --sample 60 --trials 40 --time-factor 0.001
      pbs solve jobs.txt --params calibration/params.toml
    """
    require_extra("calibrate", "optuna")
    from pbs.api.experiments import build_task
    from pbs.cli.progress import progress_bar
    from pbs.cli.resumable import resumable
    from pbs.formats.files import require_writable, write_bytes
    from pbs.formats.output_files import OutputFiles
    from pbs.runner.calibration import Calibrator, ranges_to_tune, split_instances
    from pbs.runner.connection import Resources
    from pbs.runner.planned_sweep import load_instances
    from pbs.runner.runner import Runner, store_for_sweep
    from pbs.runner.task_files import format_params_file
    from pbs.search.registry import default_for

    task = build_task(
        file,
        command,
        algos=algo,
        instances=instances,
        sample=sample,
        reps=reps,
        seed=seed,
        time_factor=time_factor,
        time_limit=time_limit,
        iterations=iterations,
        trials=trials,
        holdout=holdout,
        out=out,
    )
    selection = load_instances(task, options)
    # If any instance is a shop, the default algorithm must be one that supports shops.
    shop_or_first = max(selection.instances, key=lambda instance: bool(instance.rules))
    task = dataclasses.replace(task, algos=task.algos or [default_for(shop_or_first)])
    fixed_by_flag = parse_settings("--param", param)
    task = task.with_params(fixed_by_flag)

    variants = task.variants()
    budgets = task.budgets(default_factor=_DEFAULT_TIME_FACTOR)
    if len(variants) > 1 or len(budgets) > 1:
        raise InputError("calibrate takes one algorithm and one budget. To run a grid, use pbs sweep")
    defaults = variants[0]
    fixed_in_variant = parse_settings("--algo", task.algos[0].split(":")[1:])
    ranges = ranges_to_tune(task, defaults, fixed=[*fixed_by_flag, *fixed_in_variant])
    tuning, held_out = split_instances(selection.instances, task.holdout)

    location = task.out or "calibration"
    # --out may name the parameter file. The runs then go into a folder of the same name next to it.
    store = store_for_sweep(location.removesuffix(".toml"))
    params_path = _params_path(location, store.is_local)
    tuned_names = ", ".join(parameter.name for parameter in ranges)
    log.info("Tuning %s on %d instances; %d are held out.", tuned_names, len(tuning), len(held_out))

    runner = Runner(store, selection, Resources(address, workers, run_timeout))
    with resumable(store.location), runner, progress_bar(task.trials) as show_progress:
        require_writable(params_path, [file])

        def on_trial(ended_trials: int) -> None:
            show_progress(ended_trials, f"{ended_trials} trials")

        calibrator = Calibrator(runner, defaults, ranges, budgets[0], task.seeds(), on_trial)
        result = calibrator.run(tuning, held_out, task.trials)
    text = format_params_file(result.recommended, result.summary_lines())
    outputs = OutputFiles()
    outputs.write(params_path, lambda path: write_bytes(path, text.encode()), plain_ending=".toml")
    _print_result(result, task.trials, next(iter(outputs.paths), params_path))
    outputs.raise_failures()
    if runner.failures:
        log.warning(
            "Error: %s failed. Candidates with a failed run were dropped.", count_of(len(runner.failures), "run")
        )
        raise typer.Exit(1)


def _params_path(location: str, is_local: bool) -> Path:
    """Return where to write the parameter file. If the runs go to S3, it is written to the current folder."""
    if location.endswith(".toml"):
        return Path(location).expanduser()
    if is_local:
        return Path(location, "params.toml").expanduser()
    return Path("params.toml")


def _print_result(result: "Calibration", trials: int, params_path: Path) -> None:
    print(f"Winner of {trials} trials ({result.pruned_trials} dropped early): {result.winner.label}")
    print(f"Gain on the tuning instances, which is an optimistic estimate: {result.tuning_gain:+.2f} RPI points.")
    for line in result.summary_lines():
        print(line)
    written = "the winner" if result.beats_defaults else "the defaults"
    print(f"Wrote {written} to {params_path}: use it with --params.")
