"""The workbook's first sheet, with one row per job. A planner can filter it, edit it, and plan again from it."""

import re
from typing import Any

from pbs.formats.schedules.entries import SCHEDULE_SHEET
from pbs.formats.schedules.plan_columns import PLAN_COLUMNS, RECORD_COLUMN, WATCHED_COLUMNS, copy_header
from pbs.formats.schedules.schedule_rows import SCHEDULE_COLUMNS, has_left, schedule_columns_and_rows
from pbs.formats.tables.headers import SCHEDULE_FIELDS, split_header
from pbs.formats.tables.raw_cells import PaddedNumber
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME
from pbs.model.schedule import Schedule
from pbs.planning.colours import colours_of
from pbs.planning.export.workbook.cell_times import time_cell, to_local_time, zone_of
from pbs.planning.export.workbook.sheets import FADED, LATE, Sheet

_TIME_COLUMNS = ("start", "end", "setup_start", "cycle_end", "frozen_until")
# A number that looks the same after it is converted from text: it is short, and has no leading or trailing zeros.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,8})(\.\d{0,5}[1-9])?")
# Under these headers, a user's column would be read back as a part of the schedule.
_RESERVED_HEADER = re.compile(
    "|".join(field.replace("_", "") for field in SCHEDULE_FIELDS.synonyms)
    + "|(start|end)(time|timeofday|hour|zeit|uhrzeit|heure|hora)"
)


def plan_sheet(schedule: Schedule) -> Sheet:
    """Return the sheet that holds the schedule. Its hidden columns keep what is needed to read it back."""
    instance = schedule.instance
    columns, rows = schedule_columns_and_rows(schedule)
    zone = zone_of(instance)
    colours = colours_of(schedule)
    job_columns = _job_columns(instance)
    for row in rows:
        job = None if has_left(row) else instance.job_index[row["job"]]
        row |= {header: "" if job is None else cells[job] for header, cells in job_columns.items()}
        row |= {column: to_local_time(row[column], zone) for column in _TIME_COLUMNS}
        row["timezone"] = str(zone)
        # When the clocks go back, an hour occurs twice. This names the times that lie in the second one.
        row["repeated_times"] = " ".join(column for column in _TIME_COLUMNS if getattr(row[column], "fold", 0))
        row["colour"] = colours.get(row["family"], "")
        # The reader compares these copies with the visible columns to find the planner's edits.
        row["planned_machine"] = row["machine"]
        row["planned_batch"] = row["batch"]

    visible = [column for column in columns if column in (*SCHEDULE_COLUMNS, "setup_start", "cycle_end")]
    visible += [*job_columns, "pinned", "status"]
    if zone:
        visible.append("timezone")
    hidden = ["planned_machine", "planned_batch", "colour"]
    hidden += [column for column in ("frozen_until", "repeated_times") if any(row[column] != "" for row in rows)]
    if RECORD_COLUMN in columns:
        hidden.append(RECORD_COLUMN)
    copied = [column for column in WATCHED_COLUMNS if column in visible]
    keys = [*visible, *hidden, *copied]
    hidden += map(copy_header, copied)
    return Sheet(
        SCHEDULE_SHEET,
        [*visible, *hidden],
        [[row[key] for key in keys] for row in rows],
        row_styles=[_row_style(row) for row in rows],
        hidden=hidden,
        rounded=("tardiness", copy_header("tardiness")),
    )


def _row_style(row: dict[str, Any]) -> str | None:
    if has_left(row):
        return FADED
    return LATE if row["tardiness"] > ON_TIME else None


def _job_columns(instance: Instance) -> dict[str, list[Any]]:
    """Return the columns that are copied from the job table, by header, with one cell per job."""
    columns = {
        "release": [time_cell(instance, time) for time in instance.release.tolist()],
        "due": [time_cell(instance, time) for time in instance.due_or_never.tolist()],
        "weight": instance.weight.tolist(),
    }
    if (instance.size != 1).any():
        columns["size"] = instance.size.tolist()
    return columns | extra_columns(instance, (*columns, *PLAN_COLUMNS))


def extra_columns(instance: Instance, taken: tuple[str, ...]) -> dict[str, list[Any]]:
    """Return the job table's columns that pbs does not use. A header that is reserved or taken gets "own " in front."""
    columns: dict[str, list[Any]] = {}
    for header, cells in instance.source.extra_columns.items():
        while _RESERVED_HEADER.fullmatch(split_header(header)[0]) or header.casefold() in taken or header in columns:
            header = f"own {header}"
        # A text file gives every cell as text. A column becomes numbers only if none, such as 007, would change.
        is_numeric = all(_PLAIN_NUMBER.fullmatch(cell) for cell in cells if isinstance(cell, str) and cell)
        columns[header] = [_extra_cell(cell, is_numeric) for cell in cells]
    return columns


def _extra_cell(cell: Any, is_numeric: bool) -> Any:
    if isinstance(cell, PaddedNumber):
        return str(cell)
    if is_numeric and isinstance(cell, str) and cell:
        return float(cell)
    return cell
