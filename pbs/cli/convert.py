import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags

if TYPE_CHECKING:
    from pbs.formats.options import ReadOptions


@flags.reads_instances
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    target: Annotated[
        Path, typer.Argument(help="Ends in .csv, .tsv, .xlsx, .parquet, .txt (Chiang) or .dat (Queiroga).")
    ],
) -> None:
    """Write an instance in another format.

    \b
    Examples:
      pbs convert example lots.xlsx
      pbs convert wt40.txt:3 jobs.csv
    """
    from pbs.formats.files import require_writable
    from pbs.formats.instances import is_job_table, locate, write_instance
    from pbs.formats.tables.writing import ENDINGS
    from pbs.model.limits import MAX_VALUE

    require_writable(target, [locate(source)[0]])
    to_table, from_table = target.suffix.lower() in ENDINGS, is_job_table(source, options)
    if to_table and from_table:  # neither file holds them, so they need not be given
        options = dataclasses.replace(options, machines=options.machines or 1, capacity=options.capacity or MAX_VALUE)
    instance = flags.read_aloud(source, options)
    write_instance(instance, target)
    print(f"Wrote {target}")
    if to_table and not from_table:
        print(f"Solve it with --machines {len(instance.machines)} --capacity {instance.capacity:g}")
    if from_table and not to_table:
        print("This format holds no names or dates: jobs are numbered in file order, and times are plain numbers.")
