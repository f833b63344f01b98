"""Write a schedule to a file."""

from pathlib import Path

from pbs.errors import InputError
from pbs.formats.files import FilePath, write_bytes
from pbs.formats.schedules.schedule_rows import as_text_if_time_of_day, schedule_columns_and_rows
from pbs.formats.tables.write_table import require_table_ending, write_table
from pbs.model.result import Result
from pbs.model.schedule import Schedule, schedule_in
from pbs.planning.colours import assign_colours, colours_of
from pbs.text import short_list


def write_schedule(schedule: Schedule | Result, path: FilePath) -> None:
    """Write a schedule to a .csv, .tsv, .parquet or .xlsx file, with dates and times if the instance has them.

    A workbook has further sheets for each machine's batches, the late jobs, the changes and a summary.
    """
    schedule = schedule_in(schedule)
    path = Path(path)
    require_table_ending(path)
    known = schedule.instance.job_index
    unknown_jobs = [name for batch in schedule.batches for name in batch.jobs if name not in known]
    if unknown_jobs:
        raise InputError(f"the schedule has jobs that are not in its instance: {short_list(unknown_jobs)}")
    if path.suffix.lower() == ".xlsx":
        from pbs.planning.export.workbook import workbook_of

        write_bytes(path, workbook_of(schedule))
        return
    columns, rows = schedule_columns_and_rows(schedule)
    colours = colours_of(schedule)
    # The colours are written only if the next plan could not derive them from the families' names.
    if colours != assign_colours(colours.keys(), {}):
        columns.append("colour")
        rows = [row | {"colour": colours.get(row["family"], "")} for row in rows]
    if schedule.instance.source.has_times_of_day:
        rows = [{column: as_text_if_time_of_day(row[column]) for column in columns} for row in rows]
    write_table(path, columns, [[row[column] for column in columns] for row in rows])
