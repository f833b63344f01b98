"""Schedule files of jobs that have no names: the column that records them, and matching them to today's rows."""

import math
import re
from collections.abc import Sequence
from typing import Any

from pbs.arguments import argument
from pbs.errors import note
from pbs.formats.schedules.entries import ABORTED, GONE, Entry, EntryReader
from pbs.formats.schedules.plan_columns import (
    JOB_TABLE_COLUMNS,
    RECORD_COLUMN,
    copy_header,
    job_table_values,
    own_columns,
)
from pbs.formats.tables.numbers import CellError
from pbs.model.caveat import Caveat, Stage
from pbs.model.instance import Instance
from pbs.model.job_matching import NAMING_ADVICE, EarlierJob, Matching, match_jobs
from pbs.model.job_records import JobRecord, build_records, digest, label_column, records_of

# The job's number, the three parts of its record, and the digest of the header of the column with the labels.
_RECORD = re.compile(r"row(\d{1,9})-(\w+)-(\w+)(?:-(\w+)-(\w+))?")
_ANY_STAGE = Stage.STARTED | Stage.PINNED | Stage.OPEN

Records = dict[str, JobRecord]


def record_cells(instance: Instance) -> dict[str, str]:
    """Return the cell in the column of records for each job that is named after its row."""
    header = label_column(instance)
    records = records_of(instance, instance.source.extra_columns[header] if header else None)
    cells = {}
    for row, (name, record) in enumerate(records.items(), 1):
        if name == str(row):
            label = f"-{record.label}-{digest(header)}" if header else ""
            cells[name] = f"row{row}-{record.values}-{record.release}{label}"
    return cells


def renumber_entries(reader: EntryReader, entries: list[Entry]) -> list[Caveat]:
    """Give today's names to the entries whose jobs the plan knows only by their rows, and return the doubts."""
    names, caveats = _match(reader, entries)
    for entry in entries:
        entry.job = names.get(entry.job, entry.job)
    return caveats


def _match(reader: EntryReader, entries: list[Entry]) -> Matching:
    instance = reader.instance
    current = [entry for entry in entries if entry.status != GONE]
    numbered = [entry for entry in current if entry.job.isdecimal()]
    is_any_known = any(entry.job in instance.job_index for entry in current)
    if not instance.source.is_numbered:
        if not current or len(numbered) < len(current):
            return Matching({}, [])
        if names := _names_from_own_column(reader, current):
            return Matching(names, [])
        if is_any_known:
            return Matching({}, [])
    elif not numbered:
        return Matching({}, [] if is_any_known else _names_were_lost(reader, current))

    old_and_new = _written_records(reader) or _records_from_visible_columns(reader, numbered)
    if old_and_new is None or not (instance.source.is_numbered or _are_row_numbers(reader, entries)):
        return _match_by_row(reader, entries, numbered)
    old_records, records = old_and_new
    if instance.source.is_numbered:  # in Python, only some of the jobs may lack a name
        records = {name: records[name] for row, name in enumerate(instance.job_names, 1) if name == str(row)}
    earlier = {
        entry.job: EarlierJob(old_records[entry.job], entry.family, math.inf if entry.start is None else entry.start)
        for entry in numbered
        if entry.job in old_records
    }
    # A row that the planner has added has no record, and means today's job of that number.
    added = {entry.job for entry in numbered if entry.status != ABORTED}
    departed = {entry.job for entry in entries} - added - earlier.keys()
    return match_jobs(instance, records, earlier, sorted(departed))


def _are_row_numbers(reader: EntryReader, entries: list[Entry]) -> bool:
    """Return whether pbs has numbered a plan's jobs, as opposed to a user whose names for them are numbers."""
    if RECORD_COLUMN in reader.table.ignored:
        return True
    # Only release 0.2.0 wrote numbered jobs without records, and it had no hidden copies. If today's names are numbers
    # too, they are more likely to be the next ones of the same series.
    if copy_header("due") in reader.table.ignored or all(name.isdecimal() for name in reader.instance.job_names):
        return False
    names = {entry.job for entry in entries}
    return reader.is_written_by_pbs and names == set(map(str, range(1, len(names) + 1)))


def _names_from_own_column(reader: EntryReader, entries: list[Entry]) -> dict[str, str]:
    """Return the names in a workbook's copy of a column that was unused then, and that names the jobs today."""
    instance = reader.instance
    has_named_jobs = copy_header("due") in reader.table.ignored and RECORD_COLUMN not in reader.table.ignored
    if "planned_batch" not in reader.table.cells or has_named_jobs:
        return {}
    known_numbers = sum(entry.job in instance.job_index for entry in entries)
    for header, cells in own_columns(reader.table).items():
        if header in instance.source.extra_columns:
            continue
        names = {entry.job: reader.cells.name(cells[entry.row]) for entry in entries if cells[entry.row] != ""}
        known_names = sum(name in instance.job_index for name in names.values())
        is_complete = len(set(names.values())) == len({entry.job for entry in entries})
        if is_complete and known_names >= max(1, known_numbers) and any(old != new for old, new in names.items()):
            note(f"{reader.table.source} has numbered its jobs. They are matched by its column {header!r}")
            return names
    return {}


def _names_were_lost(reader: EntryReader, entries: list[Entry]) -> list[Caveat]:
    if not entries:
        return []
    message = (
        f"{reader.table.source} names its jobs, such as {entries[0].job}, but {reader.instance.name} does not. "
        f"Say which column has the names with {argument('columns', {'job': 'HEADER'})}"
    )
    return [Caveat(tuple(entry.job for entry in entries), Stage.STARTED, message, is_error=True)]


def _written_records(reader: EntryReader) -> tuple[Records, Records] | None:
    """Return the records in the plan's column for them, and today's records. Return None if the plan has none."""
    instance = reader.instance
    cells = reader.table.ignored.get(RECORD_COLUMN, ())
    matches = [match for cell in cells if (match := _RECORD.fullmatch(str(cell)))]
    if not matches:
        return None
    columns = instance.source.extra_columns
    labels = next((columns[header] for header in columns if digest(header) == matches[0][5]), None)
    written = {match[1]: JobRecord(match[2], match[3], match[4] or "") for match in matches}
    if labels is None and {record.label for record in written.values()} & set(map(digest, instance.job_names)):
        labels = instance.job_names  # the column has become the jobs' names
    if labels is None:
        written = {name: record._replace(label="") for name, record in written.items()}
    return written, records_of(instance, labels)


def _records_from_visible_columns(reader: EntryReader, entries: list[Entry]) -> tuple[Records, Records] | None:
    """Return the plan's records and today's for a workbook of release 0.2.0, or None for any other file.

    Such a workbook shows most of each job's values, but not its processing time or its limits. So the records are not
    used if those are all that tells two jobs apart.
    """
    instance = reader.instance
    table = reader.table
    if "planned_batch" not in table.cells or not {"release", "due", "weight"} <= table.ignored.keys():
        return None
    entries = [entry for entry in entries if table.ignored["weight"][entry.row] != ""]

    def written(column: str) -> list[Any]:
        if column not in table.ignored:
            return [1.0] * len(entries)  # the sizes are left out if all are 1
        return [reader.job_value(column, table.ignored[column][entry.row]) for entry in entries]

    try:
        old = {column: written(column) for column in JOB_TABLE_COLUMNS}
    except CellError:
        return None
    new = job_table_values(instance)
    header = label_column(instance)
    old_labels = [table.ignored[header][entry.row] for entry in entries] if header in table.ignored else None
    labels = instance.source.extra_columns[header] if header and old_labels else None

    def records(names: Sequence[str], families: Sequence[Any], values: dict[str, Any], labels: Any) -> Records:
        rows = zip(families, values["due"], values["size"], values["weight"], strict=True)
        return build_records(names, rows, values["release"], labels)

    old_records = records([entry.job for entry in entries], [entry.family for entry in entries], old, old_labels)
    new_records = records(instance.job_names, instance.families, new, labels)
    if len(set(new_records.values())) < len(set(records_of(instance, labels).values())):
        return None
    return old_records, new_records


def _match_by_row(reader: EntryReader, entries: list[Entry], numbered: list[Entry]) -> Matching:
    """Match the jobs by their rows, in a plan that records nothing else about them, and say that this is a guess."""
    instance = reader.instance
    source = reader.table.source
    if not (instance.source.is_numbered or _are_row_numbers(reader, entries)):
        return Matching({}, [])
    todays_names = {str(row): name for row, name in enumerate(instance.job_names, 1)}
    change = _sign_of_changed_rows(instance, numbered, todays_names) if reader.is_written_by_pbs else None
    names = {} if instance.source.is_numbered or change else todays_names
    jobs = tuple(names.get(entry.job, entry.job) for entry in numbered)
    fixed = Stage.STARTED | Stage.PINNED

    if change:
        message = f"{source} knows its jobs only by their rows in {instance.name}, which have changed: {change}"
        advice = NAMING_ADVICE if instance.source.is_numbered else "Write the jobs' names into the plan's column 'job'"
        message = f"{message}. {advice}"
        return Matching({}, [Caveat(jobs, fixed, message, is_error=True), Caveat(jobs, _ANY_STAGE, message)])
    guess = f"{source} knows its jobs only by their rows in {instance.name}, and cannot tell whether those have changed"
    if instance.source.is_numbered:
        message = f"{guess}. If they have, the wrong jobs are kept fixed. {NAMING_ADVICE}"
        return Matching({}, [Caveat(jobs, fixed if reader.is_written_by_pbs else Stage.STARTED, message)])
    message = (
        f"{guess}. Write the jobs' names into the plan's column 'job'. If no row has changed, "
        f"{argument('columns', {'job': ''})} also does"
    )
    return Matching(names, [Caveat(jobs, fixed, message, is_error=True), Caveat(jobs, _ANY_STAGE, message)])


def _sign_of_changed_rows(instance: Instance, entries: list[Entry], todays_names: dict[str, str]) -> str | None:
    for entry in entries:
        if entry.job not in todays_names:
            return f"there is no job {entry.job} any more"
        family = instance.families[instance.job_index[todays_names[entry.job]]]
        if entry.family not in (None, family):
            return f"job {entry.job} had the family {entry.family}, and now has {family}"
    return None
