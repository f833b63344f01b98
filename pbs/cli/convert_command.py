"""``pbs convert``: write an instance in another format."""

import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.read_flags import reads_one_instance

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions


@reads_one_instance
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    target: Annotated[
        Path,
        typer.Argument(
            help="The file to write. Its ending sets the format: .csv, .tsv, .xlsx, .parquet, .txt (Chiang) or .dat "
            "(Queiroga). A shop can also be written to a folder."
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
    from pbs.formats.read_instance import has_shop_tables, is_job_table
    from pbs.formats.tables.write_table import TABLE_ENDINGS
    from pbs.formats.write_instance import write_instance, write_job_table, write_shop
    from pbs.model.limits import MAX_VALUE

    _require_writable_target(target, flags.input_files(source, options))
    ending = target.suffix.lower()  # empty for a folder
    to_table = ending in (*TABLE_ENDINGS, "")
    from_table = is_job_table(source, options)
    from_shop_tables = from_table and (options.shop is not None or has_shop_tables(source))
    lacks_machines = options.machines is None or options.capacity is None
    copies_only_jobs = to_table and from_table and not from_shop_tables and lacks_machines
    if copies_only_jobs:  # neither file holds the machines, so placeholders will do
        options = dataclasses.replace(options, machines=options.machines or 1, capacity=options.capacity or MAX_VALUE)
    instance = flags.read_and_log_instance(source, options)

    is_shop = not copies_only_jobs and (from_shop_tables or bool(instance.rules))
    message = f"Wrote {target}"
    if is_shop and ending in (".xlsx", ""):
        write_shop(instance, target)
        message += ". It includes the shop's tables, so pbs solve needs no further flags."
    elif to_table:
        write_job_table(instance, target)
        if from_shop_tables or not from_table:
            capacity = f"{instance.capacity:g}{instance.source.size_unit or ''}"
            message += f"\nSolve it with --machines {len(instance.machines)} --capacity {capacity}"
    else:
        write_instance(instance, target)
        if from_table:
            message += (
                "\nThis format holds no names or dates: jobs are numbered in file order, and times are plain numbers."
            )
    facts = {"written": str(target), "jobs": len(instance)} | flags.closing_facts(options)
    print(json.dumps(facts) if as_json else message)


def _require_writable_target(target: Path, inputs: list[Path]) -> None:
    """Raise an InputError if the target cannot be written, or if it or a file in it is one of the inputs."""
    from pbs.formats.files import require_writable

    if target.is_dir() and not target.suffix:
        for file in inputs:
            require_writable(target / file.name, inputs)
    else:
        require_writable(target, inputs)
