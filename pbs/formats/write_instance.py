"""Writing an instance in any format."""

from pathlib import Path

from pbs.arguments import argument
from pbs.errors import InputError, unknown, warn
from pbs.formats.benchmarks import chiang, queiroga
from pbs.formats.files import FilePath, make_folder, write_bytes
from pbs.formats.jobs.job_writer import header_and_rows
from pbs.formats.shop.shop_writer import family_times, needs_tables, shop_tables
from pbs.formats.tables.write_table import ENDINGS, write_table, write_workbook
from pbs.model.instance import Instance
from pbs.model.objective import PLAIN, show_objective


def write_instance(instance: Instance, path: FilePath, format: str | None = None) -> None:
    """Write a job table (.csv, .tsv, .xlsx, .parquet), a Chiang file (.txt) or a Queiroga file (.dat).

    A job table does not hold the machines and the capacity; the other two do not hold names and dates. A shop is
    written whole to a workbook, or as CSV files to a folder: a path without an ending.
    """
    path = Path(path)
    kind = format or {".txt": "chiang", ".dat": "queiroga"}.get(path.suffix.lower(), "table")
    if kind == "table" and instance.rules and path.suffix.lower() in (".xlsx", ""):
        write_shop(instance, path)
    elif kind == "table":
        write_job_table(instance, path)
    elif kind not in ("chiang", "queiroga"):
        raise unknown("format to write", kind, ("table", "chiang", "queiroga"))
    elif instance.rules:
        raise InputError(f"the {kind} format cannot hold {', '.join(instance.rules)}: write a workbook (.xlsx)")
    elif max(machine.free_at for machine in instance.machines) > instance.release.min():
        raise InputError(f"the {kind} format cannot hold the times at which machines become free")
    else:
        write_bytes(path, (chiang.write if kind == "chiang" else queiroga.write)(instance).encode())


def write_shop(instance: Instance, path: Path) -> None:
    """The jobs and all tables, as the sheets of a workbook or the files of a folder."""
    jobs = header_and_rows(instance, with_times=not family_times(instance))
    tables = {"jobs": jobs, **shop_tables(instance)}
    if path.suffix:
        write_workbook(path, tables)
        return
    make_folder(path)
    for name, rows in tables.items():
        write_table(path / f"{name}.csv", *rows)


def write_job_table(instance: Instance, path: Path) -> None:
    if needs_tables(instance) and path.suffix.lower() in ENDINGS:
        rules = ", ".join(needs_tables(instance))
        raise InputError(f"{path} is one table, and cannot hold {rules}: write a workbook (.xlsx) or a folder")
    if instance.objective != PLAIN:
        warn(f"{path} does not hold the objective: give {argument('objective', show_objective(instance.objective))}")
    write_table(path, *header_and_rows(instance))
