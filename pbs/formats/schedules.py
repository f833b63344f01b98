"""Schedule files: one row a job."""

from pathlib import Path
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.files import FilePath, read_bytes
from pbs.formats.options import ReadOptions
from pbs.formats.tables.cells import Cells, as_number
from pbs.formats.tables.headers import SCHEDULE_FIELDS
from pbs.formats.tables.reading import Table, read_table
from pbs.formats.tables.writing import write_table
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE
from pbs.model.schedule import Batch, Schedule
from pbs.model.timing import Timer

COLUMNS = ("job", "family", "machine", "batch", "start", "end", "tardiness")


def write_schedule(schedule: Schedule, path: FilePath) -> None:
    """Write a .csv, .tsv, .xlsx or .parquet file, in clock times if the instance has them."""
    columns = (*COLUMNS, "setup_start") if schedule.instance.setups else COLUMNS
    write_table(Path(path), columns, [[row[column] for column in columns] for row in schedule.rows()])


def read_schedule(path: FilePath, instance: Instance, **options: Any) -> Schedule:
    """Read a schedule for ``instance``, without checking it.

    It needs the columns ``job`` and ``machine``, and ``start`` or ``batch``. Without ``start``, each machine runs its
    batches in the order of their numbers, as early as it can. ``options`` are those of ``read_instance``.
    """
    return read(Path(path), instance, ReadOptions(**options))


def read(path: Path, instance: Instance, options: ReadOptions) -> Schedule:
    table = read_table(read_bytes(path), str(path), SCHEDULE_FIELDS, options)
    if "start" not in table.cells and "batch" not in table.cells:
        raise InputError(f"{path}: a schedule needs a column start or batch")
    cells, absent = Cells(table, options), [None] * len(table.numbers)
    jobs = {name.strip(): name for name in instance.job_names}
    machines = {str(machine.name).strip(): machine.name for machine in instance.machines}
    columns = (
        [machines.get(name, name) for name in cells.column("machine", cells.name)],
        cells.column("batch", cells.name) if "batch" in table.cells else absent,
        *(_times(table, cells, field, instance) if field in table.cells else absent for field in ("start", "end")),
    )
    places = list(zip(*columns, strict=True))
    groups: dict[tuple[Any, ...], list[str]] = {}
    for place, name in zip(places, cells.column("job", cells.name), strict=True):
        groups.setdefault(place, []).append(name if name in instance.job_index else jobs.get(name, name))

    ordered = list(groups)
    if all(str(label).isdecimal() for _, label, _, _ in ordered):
        ordered.sort(key=lambda place: float(place[1]))
    families = cells.optional("family", cells.name) if "family" in table.cells else absent
    family_of = dict(zip(places, families, strict=True))
    timer = Timer(instance)
    batches = []
    for place in ordered:
        machine, _, start, end = place
        known = [instance.job_index[name] for name in groups[place] if name in instance.job_index]
        at = instance.shop.machine_index.get(str(machine))
        if known and at is not None:
            start, own_end = timer.run(at, known, start)
        else:  # the checker will say what is wrong, or planning again will drop it
            if start is None:
                start = float(instance.release[known].max(initial=0.0 if at is None else timer.free[at]))
            own_end = start + float(instance.processing_time[known].max(initial=0.0))
        batches.append(Batch(machine, start, own_end if end is None else end, tuple(groups[place]), family_of[place]))
    return Schedule(instance, tuple(batches))


def _times(table: Table, cells: Cells, field: str, instance: Instance) -> list[float]:
    numbers = []
    for row, time in enumerate(cells.column(field, cells.time)):
        numbers.append(as_number(time, instance.clock, instance.time_unit, f"{table.where(row)}, {field}"))
        if not instance.clock and not 0 <= numbers[-1] <= MAX_VALUE**2:
            raise InputError(f"{table.where(row)}: {field} {time} is negative or not a finite number")
    return numbers


def options_for_schedule(options: ReadOptions) -> ReadOptions:
    """Of what was said about the job table, what also holds for a schedule."""
    return ReadOptions(date_order=options.date_order, timezone=options.timezone)


def read_time(name: str, value: Any, instance: Instance, options: ReadOptions) -> float:
    """A time that the user gave as the argument ``name``, on the instance's scale."""
    if isinstance(value, int | float):
        return float(value)
    time = Cells(None, options).given(name, value)
    return as_number(time, instance.clock, instance.time_unit, argument(name))
