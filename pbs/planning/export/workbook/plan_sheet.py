"""The first sheet: one row a job, to filter, to edit and to plan again from."""

import re
from typing import Any

from pbs.formats.schedules.entries import GONE, SHEET
from pbs.formats.schedules.schedule_rows import COLUMNS, rows_of
from pbs.formats.tables.headers import SCHEDULE_FIELDS, split_header
from pbs.formats.tables.marks import PaddedNumber
from pbs.model.instance import Instance
from pbs.model.objective import ON_TIME
from pbs.model.schedule import Schedule
from pbs.planning.colours import colours_of
from pbs.planning.export.workbook.cell_times import cell_for, on_the_wall, zone_of
from pbs.planning.export.workbook.sheets import FADED, LATE, Sheet

_TIMES = ("start", "end", "setup_start", "frozen_until")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,8})(\.\d{0,5}[1-9])?")
# Under these headers, a user's column would be read back as a part of the schedule.
_RESERVED = re.compile(
    "|".join(field.replace("_", "") for field in SCHEDULE_FIELDS.synonyms)
    + "|(start|end)(time|timeofday|hour|zeit|uhrzeit|heure|hora)"
)


def plan_sheet(schedule: Schedule) -> Sheet:
    instance = schedule.instance
    columns, rows = rows_of(schedule)
    zone, colours = zone_of(instance), colours_of(schedule)
    of_jobs = _job_columns(instance)
    for row in rows:
        job = None if row["status"] == GONE else instance.job_index[row["job"]]
        row |= {header: "" if job is None else cells[job] for header, cells in of_jobs.items()}
        row |= {field: on_the_wall(row[field], zone) for field in _TIMES}
        row["timezone"] = str(zone)
        row["repeated_times"] = " ".join(field for field in _TIMES if getattr(row[field], "fold", 0))
        row["colour"] = colours.get(row["family"], "")
        row["planned_machine"], row["planned_batch"] = row["machine"], row["batch"]

    shown = [*(column for column in columns if column in (*COLUMNS, "setup_start")), *of_jobs, "pinned"]
    shown += ["status"] * ("status" in columns) + ["timezone"] * bool(zone)
    hidden = ["planned_machine", "planned_batch", "colour"]
    hidden += [column for column in ("frozen_until", "repeated_times") if any(row[column] != "" for row in rows)]
    header = [*shown, *hidden]
    return Sheet(
        SHEET,
        header,
        [[row[column] for column in header] for row in rows],
        marks=[FADED if row["status"] == GONE else LATE if row["tardiness"] > ON_TIME else None for row in rows],
        hidden=hidden,
        rounded=("tardiness",),
    )


def _job_columns(instance: Instance) -> dict[str, list[Any]]:
    columns = {
        "release": [cell_for(instance, time) for time in instance.release.tolist()],
        "due": [cell_for(instance, time) for time in instance.due_or_never.tolist()],
        "weight": instance.weight.tolist(),
    }
    if (instance.size != 1).any():
        columns["size"] = instance.size.tolist()
    return columns | own_columns(instance, (*columns, "setup_start"))


def own_columns(instance: Instance, taken: tuple[str, ...]) -> dict[str, list[Any]]:
    """The columns of the job table that pbs does not use."""
    columns: dict[str, list[Any]] = {}
    for header, cells in instance.source.extra_columns.items():
        while _RESERVED.fullmatch(split_header(header)[0]) or header.casefold() in taken or header in columns:
            header = f"own {header}"
        # In a text file all is text. A column with 007 among its numbers stays so.
        is_numeric = all(not isinstance(cell, str) or not cell or _PLAIN_NUMBER.fullmatch(cell) for cell in cells)
        columns[header] = [_own_cell(cell, is_numeric) for cell in cells]
    return columns


def _own_cell(cell: Any, is_numeric: bool) -> Any:
    if isinstance(cell, PaddedNumber):
        return str(cell)
    return float(cell) if is_numeric and isinstance(cell, str) and cell else cell
