import dataclasses
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.errors import InputError, require_extra
from pbs.text import pairs

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions

log = logging.getLogger("pbs")


@flags.reads_instances
def command(
    options: "ReadOptions",
    file: flags.TaskFile = None,
    algo: Annotated[str | None, flag("--algo", "NAME", "Default: slots, or shop for shops.")] = None,
    command: flags.Commands = None,
    instances: flags.Instances = None,
    sample: flags.Sample = None,
    trials: Annotated[int | None, flag("--trials", "N", "Candidates to try. Default: 40.")] = None,
    holdout: Annotated[
        float | None, flag("--holdout", "SHARE", "Of the instances, for the test. Default: 0.3.")
    ] = None,
    reps: flags.Reps = None,
    seed: flags.FirstSeed = None,
    time_factor: Annotated[float | None, flag("--time-factor", "SECONDS", "For each job. Default: 0.01.")] = None,
    time_limit: flags.TimeLimit = None,
    iterations: flags.Iterations = None,
    param: flags.Param = None,
    out: Annotated[str | None, flag("--out", "DIR", "For the runs and params.toml. Default: calibration.")] = None,
    workers: flags.Workers = None,
    address: flags.Address = None,
    run_timeout: flags.RunTimeout = None,
) -> None:
    """Search for better parameters, and test them.

    A parameter set with --param stays fixed. The same command again resumes.

    \b
    Example:
      pbs calibrate --algo slots --instances chiang --sample 60 --trials 40 --time-factor 0.001
      pbs solve jobs.txt --params calibration/params.toml
    """
    require_extra("calibrate", "optuna")
    from pbs.api.experiments import task_of
    from pbs.cli.experiment import resumable
    from pbs.cli.progress import progress_bar
    from pbs.formats.files import require_writable, write_bytes
    from pbs.runner.calibration import Calibrator, split, tunable
    from pbs.runner.connection import Resources
    from pbs.runner.planned_sweep import instances_of
    from pbs.runner.runner import Runner, store_for_sweep
    from pbs.runner.task_files import params_file
    from pbs.search.registry import default_for

    budget = {"time_factor": time_factor, "time_limit": time_limit, "iterations": iterations}
    chosen = {"algos": algo, "instances": instances, "sample": sample, "reps": reps, "seed": seed}
    task = task_of(file, command, None, **budget, **chosen, trials=trials, holdout=holdout, out=out)
    selection = instances_of(task, options)
    default = default_for(max(selection.instances, key=lambda instance: bool(instance.rules)))
    fixed = pairs("--param", param)
    task = dataclasses.replace(task, algos=task.algos or [default]).with_params(fixed)
    (base, *others), budgets = task.variants(), task.budgets(default_factor=0.01)
    if others or len(budgets) > 1:
        raise InputError("calibrate takes one algorithm and one budget; pbs sweep runs a grid")
    ranges = tunable(task, base, [*fixed, *pairs("--algo", task.algos[0].split(":")[1:])])
    tuning, held_out = split(selection.instances, task.holdout)
    location = task.out or "calibration"
    store = store_for_sweep(location.removesuffix(".toml"))  # --out may name the file; the runs then go beside it
    target = Path(
        location if location.endswith(".toml") else f"{location}/params.toml" if store.local else "params.toml"
    )
    target = target.expanduser()
    log.info(
        "Tuning %s on %d instances; %d are held out.",
        ", ".join(entry.name for entry in ranges),
        len(tuning),
        len(held_out),
    )
    runner = Runner(store, selection, Resources(address, workers, run_timeout))
    with resumable(store.location), runner, progress_bar(task.trials) as show:
        require_writable(target, [file])
        calibrator = Calibrator(
            runner, base, ranges, budgets[0], task.seeds(), lambda done: show(done, f"{done} trials")
        )
        result = calibrator.run(tuning, held_out, task.trials)
    write_bytes(target, params_file(result.advised, result.verdict()).encode())
    print(f"Winner of {task.trials} trials ({result.pruned} dropped early): {result.winner.label}")
    print(f"Gain on the tuning instances, which flatters it: {result.tuning_gain:+.2f} RPI points.")
    written = "the winner" if result.is_gain else "the defaults"
    print(*result.verdict(), f"Wrote {written} to {target}: use it with --params.", sep="\n")
    if runner.failures:
        log.warning("Error: %d runs failed, and their candidates were dropped.", len(runner.failures))
        raise typer.Exit(1)
