from pathlib import Path
from typing import Annotated, Any

import typer

from pbs.cli.flags import flag
from pbs.errors import InputError


def command(
    out: Annotated[Path, flag("--out", "PATH", "A file, in any format of pbs convert, or a folder.")] = Path(),
    jobs: Annotated[int | None, flag("--jobs", "N", "Default: 180.")] = None,
    families: Annotated[int | None, flag("--families", "N", "Default: 6.")] = None,
    machines: Annotated[int | None, flag("--machines", "N", "Default: 4.")] = None,
    capacity: Annotated[int | None, flag("--capacity", "N", "Jobs a batch. Default: 4.")] = None,
    alpha: Annotated[float | None, flag("--alpha", "SHARE", "Spread of the release dates. Default: 0.5.")] = None,
    beta: Annotated[float | None, flag("--beta", "SHARE", "Spread of the time to the due dates. Default: 0.5.")] = None,
    whole: Annotated[
        bool, typer.Option("--design", help="All 486 scenarios, or those with the factors given.")
    ] = False,
    replicates: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Instances a scenario.")] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the random numbers.")] = 0,
    time_scale: Annotated[float, typer.Option(metavar="FACTOR", help="On all times: 3600 gives seconds.")] = 1,
) -> None:
    """Make random instances after the dissertation's table 5.1.

    \b
    Examples:
      pbs generate --jobs 300 --families 12 --out one.txt
      pbs generate --design --replicates 10 --out instances
    """
    from pbs.formats.files import make_folder
    from pbs.formats.tables.write_table import ENDINGS
    from pbs.formats.write_instance import write_instance
    from pbs.suites.generator import design, generate

    factors: dict[str, Any] = dict(
        jobs=jobs, families=families, machines=machines, capacity=capacity, alpha=alpha, beta=beta
    )
    given = {name: value for name, value in factors.items() if value is not None}
    one_file = out.suffix.lower() in (*ENDINGS, ".txt", ".dat") and not out.is_dir()
    if one_file and (whole or replicates > 1):
        raise InputError(f"{out} can hold one instance: give a folder as --out")
    scenario = (generate(**given, seed=seed, replicate=at + 1, time_scale=time_scale) for at in range(replicates))
    count = 0
    for instance in design(replicates, seed, time_scale, **given) if whole else scenario:
        even = len(instance) % (instance.family_codes.max() + 1) == 0  # a Chiang file has families of one size
        path = out if one_file else out / f"{instance.name}.{'txt' if even else 'csv'}"
        make_folder(path.parent)
        write_instance(instance, path)
        count += 1
    print(f"Wrote {path}" if count == 1 else f"Wrote {count:,} instances to {out}")
    if path.suffix.lower() in ENDINGS:
        print(f"A job table needs --machines {len(instance.machines)} --capacity {instance.capacity:g}")
