"""Writing a schedule."""

from pathlib import Path

from pbs.errors import InputError
from pbs.formats.files import FilePath, write_bytes
from pbs.formats.schedules.schedule_rows import rows_of
from pbs.formats.tables.write_table import require_table_ending, write_table
from pbs.model.result import Result
from pbs.model.schedule import Schedule, schedule_in
from pbs.planning.colours import assign, colours_of
from pbs.text import some


def write_schedule(schedule: Schedule | Result, path: FilePath) -> None:
    """Write a .csv, .tsv, .parquet or .xlsx file, in clock times if the instance has them.

    A workbook also has each machine's loads, the late jobs, the changes and a summary.
    """
    schedule, path = schedule_in(schedule), Path(path)
    require_table_ending(path)
    known = schedule.instance.job_index
    if unknown := [name for batch in schedule.batches for name in batch.jobs if name not in known]:
        raise InputError(f"the schedule has jobs that are not in its instance: {some(unknown)}")
    if path.suffix.lower() == ".xlsx":
        from pbs.planning.export.workbook import workbook_of

        write_bytes(path, workbook_of(schedule))
        return
    columns, rows = rows_of(schedule)
    colours = colours_of(schedule)
    if colours != assign(colours, {}):  # the next plan could not tell them from the families' names
        columns.append("colour")
        rows = [row | {"colour": colours.get(row["family"], "")} for row in rows]
    write_table(path, columns, [[row[column] for column in columns] for row in rows])
