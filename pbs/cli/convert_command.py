import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.errors import warnings_so_far

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions


@flags.reads_instances
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    target: Annotated[
        Path,
        typer.Argument(
            help="Ends in .csv, .tsv, .xlsx, .parquet, .txt (Chiang) or .dat (Queiroga); or a folder for a shop."
        ),
    ],
    as_json: flags.Json = False,
) -> None:
    """Write an instance in another format.

    \b
    Examples:
      pbs convert example lots.xlsx
      pbs convert example-plant plant.xlsx
      pbs convert wt40.txt:3 jobs.csv
    """
    from pbs.formats.files import require_writable
    from pbs.formats.read_instance import has_shop_tables, is_job_table
    from pbs.formats.tables.write_table import ENDINGS
    from pbs.formats.write_instance import write_instance, write_job_table, write_shop
    from pbs.model.limits import MAX_VALUE

    inputs = flags.input_files(source, options)
    for path in [target / file.name for file in inputs] if target.is_dir() and not target.suffix else [target]:
        require_writable(path, inputs)
    to_table, from_table = target.suffix.lower() in (*ENDINGS, ""), is_job_table(source, options)
    has_tables = from_table and (options.shop is not None or has_shop_tables(source))
    jobs_alone = to_table and from_table and not has_tables and None in (options.machines, options.capacity)
    if jobs_alone:  # neither file holds the machines, so they need not be given
        options = dataclasses.replace(options, machines=options.machines or 1, capacity=options.capacity or MAX_VALUE)
    instance = flags.read_aloud(source, options)
    with_shop = to_table and not jobs_alone and (has_tables or bool(instance.rules))
    lines = [f"Wrote {target}"]
    if with_shop and target.suffix.lower() in (".xlsx", ""):
        write_shop(instance, target)
        lines[0] += ", with the shop's tables: it is solved without further flags"
    elif to_table:
        write_job_table(instance, target)
        if has_tables or not from_table:
            lines.append(f"Solve it with --machines {len(instance.machines)} --capacity {instance.capacity:g}")
    else:
        write_instance(instance, target)
        if from_table:
            lines.append(
                "This format holds no names or dates: jobs are numbered in file order, and times are plain numbers."
            )
    facts = {"written": str(target), "jobs": len(instance), "warnings": warnings_so_far()}
    print(json.dumps(facts) if as_json else "\n".join(lines))
