"""``pbs generate``: write random instances."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pbs.cli.flags import flag
from pbs.errors import InputError

if TYPE_CHECKING:
    from pbs.model.instance import Instance

_OUT_HELP = "The file to write, in any format of pbs convert, or a folder for several instances."
_ALPHA_HELP = "Spread of the release dates, as a share of the estimated makespan. Default: 0.5."
_BETA_HELP = "Spread of the time from release to due date, as a share of the estimated makespan. Default: 0.5."
_DESIGN_HELP = "Generate all 486 scenarios (combinations of factors). Any factor that you give stays fixed."
_TIME_SCALE_HELP = "Multiply all times by this factor: 3600 gives times in seconds."


def command(
    out: Annotated[Path, flag("--out", "PATH", _OUT_HELP)] = Path(),
    jobs: Annotated[int | None, flag("--jobs", "N", "Number of jobs. Default: 180.")] = None,
    families: Annotated[int | None, flag("--families", "N", "Number of job families. Default: 6.")] = None,
    machines: Annotated[int | None, flag("--machines", "N", "Number of machines. Default: 4.")] = None,
    capacity: Annotated[int | None, flag("--capacity", "N", "Maximum number of jobs per batch. Default: 4.")] = None,
    alpha: Annotated[float | None, flag("--alpha", "SHARE", _ALPHA_HELP)] = None,
    beta: Annotated[float | None, flag("--beta", "SHARE", _BETA_HELP)] = None,
    all_scenarios: Annotated[bool, typer.Option("--design", help=_DESIGN_HELP)] = False,
    replicates: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Instances per scenario.")] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="Random seed.")] = 0,
    time_scale: Annotated[float, typer.Option(metavar="FACTOR", help=_TIME_SCALE_HELP)] = 1,
) -> None:
    """Generate random instances, following table 5.1 of Medeiros (2023).

    \b
    Examples:
      pbs generate --jobs 300 --families 12 --out one.txt
      pbs generate --design --replicates 10 --out instances
    """
    from pbs.formats.files import make_folder
    from pbs.formats.tables.write_table import TABLE_ENDINGS
    from pbs.formats.write_instance import write_instance
    from pbs.suites.generator import generate, generate_design

    is_single_file = out.suffix.lower() in (*TABLE_ENDINGS, ".txt", ".dat") and not out.is_dir()
    if is_single_file and (all_scenarios or replicates > 1):
        raise InputError(f"{out} can hold only one instance: give a folder as --out")

    factors: dict[str, Any] = dict(
        jobs=jobs, families=families, machines=machines, capacity=capacity, alpha=alpha, beta=beta
    )
    given = {name: value for name, value in factors.items() if value is not None}
    if all_scenarios:
        instances = generate_design(replicates, seed, time_scale, **given)
    else:
        instances = (
            generate(**given, seed=seed, replicate=replicate, time_scale=time_scale)
            for replicate in range(1, replicates + 1)
        )

    count = 0
    for instance in instances:
        path = out if is_single_file else out / _file_name(instance)
        make_folder(path.parent)
        write_instance(instance, path)
        count += 1
    print(f"Wrote {path}" if count == 1 else f"Wrote {count:,} instances to {out}")
    if path.suffix.lower() in TABLE_ENDINGS:
        print(f"A job table needs --machines {len(instance.machines)} --capacity {instance.capacity:g}")


def _file_name(instance: "Instance") -> str:
    """Name a file in Chiang's format, which needs families of equal size, or else a CSV job table."""
    family_count = instance.family_codes.max() + 1
    has_equal_families = len(instance) % family_count == 0
    return f"{instance.name}.txt" if has_equal_families else f"{instance.name}.csv"
