"""Writing an instance in any format."""

from pathlib import Path

from pbs.arguments import argument
from pbs.errors import InputError, unknown_name_error, warn
from pbs.formats.benchmarks import chiang, queiroga
from pbs.formats.files import FilePath, make_folder, write_bytes
from pbs.formats.jobs.job_writer import job_table
from pbs.formats.settings.settings_sheet import SETTINGS_SHEET, settings_table
from pbs.formats.settings.settings_writer import save_time_zone
from pbs.formats.shop.shop_writer import family_times, needs_tables, shop_tables
from pbs.formats.tables.write_table import TABLE_ENDINGS, write_table, write_workbook
from pbs.model.instance import Instance
from pbs.model.objective import PLAIN, show_objective

_BENCHMARK_WRITERS = {"chiang": chiang.write, "queiroga": queiroga.write}
_BENCHMARK_FORMAT_OF_ENDING = {".txt": "chiang", ".dat": "queiroga"}


def write_instance(instance: Instance, path: FilePath, format: str | None = None) -> None:
    """Write a job table (.csv, .tsv, .xlsx, .parquet), a Chiang file (.txt) or a Queiroga file (.dat).

    A job table does not hold the machines and the capacity, and the other two formats do not hold names and dates.
    A shop is written with all its tables, either to a workbook or as CSV files in a folder. A path without a file
    ending names such a folder.
    """
    path = Path(path)
    ending = path.suffix.lower()
    format = format or _BENCHMARK_FORMAT_OF_ENDING.get(ending, "table")
    if format != "table":
        _write_benchmark_file(instance, path, format)
    elif instance.rules and ending in (".xlsx", ""):
        write_shop(instance, path)
    else:
        write_job_table(instance, path)


def write_shop(instance: Instance, path: Path) -> None:
    """Write the jobs and all of a shop's tables, as the sheets of a workbook or the files of a folder."""
    jobs = job_table(instance, with_times=not family_times(instance))
    tables = {"jobs": jobs, **shop_tables(instance)}
    # Written dates keep only their offsets from UTC, and weekly hours need the zone itself.
    zone = getattr(instance.clock.origin.tzinfo, "key", None) if instance.clock else None
    if path.suffix:
        if zone:
            tables[SETTINGS_SHEET] = settings_table({"timezone": zone})
        write_workbook(path, tables)
        return
    make_folder(path)
    save_time_zone(path, zone)
    for name, (header, rows) in tables.items():
        write_table(path / f"{name}.csv", header, rows)


def write_job_table(instance: Instance, path: Path) -> None:
    """Write only the jobs. Raise an error if that would lose a constraint, and warn if it loses the objective."""
    lost_constraints = needs_tables(instance)
    if lost_constraints and path.suffix.lower() in TABLE_ENDINGS:  # Any other ending gets its error from write_table.
        listed = ", ".join(lost_constraints)
        raise InputError(f"{path} is one table, and cannot hold {listed}: write a workbook (.xlsx) or a folder")
    if instance.objective != PLAIN:
        objective = argument("objective", show_objective(instance.objective))
        warn(f"{path} does not hold the objective. When you read it, give {objective}")
    write_table(path, *job_table(instance))


def _write_benchmark_file(instance: Instance, path: Path, format: str) -> None:
    if format not in _BENCHMARK_WRITERS:
        raise unknown_name_error("format to write", format, ("table", *_BENCHMARK_WRITERS))
    if instance.rules:
        raise InputError(f"the {format} format cannot hold {', '.join(instance.rules)}: write a workbook (.xlsx)")
    if max(machine.free_at for machine in instance.machines) > instance.release.min():
        raise InputError(f"the {format} format cannot hold the times at which machines become free")
    text = _BENCHMARK_WRITERS[format](instance)
    write_bytes(path, text.encode())
