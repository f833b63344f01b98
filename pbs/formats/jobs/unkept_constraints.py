"""Warning of an unused column of a job table that may hold a constraint for which there is no field."""

from collections.abc import Collection

from pbs.errors import warn
from pbs.formats.jobs.finished_jobs import finished_values
from pbs.formats.jobs.header_hints import hinted_field, is_negated, is_office_data
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.header_guesses import fields_by_words
from pbs.formats.tables.headers import JOB_FIELDS, unit_in
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import (
    confirm,
    is_remark,
    sets_limit,
    warn_of_constraint,
    warn_of_state,
    warn_of_values,
)
from pbs.model.instance import Instance

# Durations under these words report on a job, or measure something other than its time in and before a machine.
REPORTED_TIME_WORDS = (
    "lead age aging ageing late lateness tardiness overdue delay early slack actual elapsed waited since so labour "
    "labor man operator booked quoted terms transit shipping flow tat turnaround hardness due"
)


def warn_of_other_constraint(table: Table, column: ColumnContents, instance: Instance | None) -> None:
    """Warn of a limit, a further time, or links between jobs."""
    if hinted_field(column.header) in ("release", "weight"):
        return
    if sets_limit(column) or _is_further_time(table, column):
        warn_of_constraint(table, column)
    elif instance:
        _warn_of_links(table, column, instance)


def warn_of_job_state(table: Table, column: ColumnContents) -> bool:
    """Warn of a column of states, unless it is a flag such as "Rush", which is judged as a possible weight."""
    if hinted_field(column.header) == "weight":
        return False
    return warn_of_values(table, column, finished_values(column), "job") or warn_of_state(table, column, "job")


def warn_of_excluded_machines(table: Table, column: ColumnContents, machines: Collection[str]) -> bool:
    """Warn of a column of the machines that a job must not use. Return whether it is one."""
    if not (is_negated(column.header) and names_machines(column, machines)) or is_remark(column):
        return False
    warn(
        f"{table.source}: ignored {column.header!r}, so a job may run on the machines that it names. List the machines "
        f"that each job may use in a column eligible_machines. {confirm(column)}"
    )
    return True


def names_machines(column: ColumnContents, machines: Collection[str]) -> bool:
    may_be_names = column.holds_names or column.has_word("machine machines furnace furnaces oven ovens")
    return may_be_names and column.mentions(machines)


def _is_further_time(table: Table, column: ColumnContents) -> bool:
    """Return whether a column has durations that may lengthen a job or limit its wait, such as "Ramp up (h)"."""
    has_unit = column.holds_durations and (bool(unit_in(column.header)) or not column.holds_clock_times)
    if not has_unit or column.has_word(REPORTED_TIME_WORDS) or is_remark(column) or is_office_data(column):
        return False
    if column.has_word("d day days") and not column.has_word("life hold cure dry drying rest q within"):
        return False  # Reports count in days, and machines seldom do.
    own_times = ColumnContents("", table.cells.get("processing_time", ())).numbers
    in_other_units = ([round(number * factor, 1) for number in own_times] for factor in (1, 60, 1 / 60))
    is_a_copy = [round(number, 1) for number in column.numbers] in in_other_units
    is_named_alike = "processing_time" in fields_by_words(column.header, JOB_FIELDS)
    return column.holds_clock_times or (any(column.numbers) and not (is_a_copy and is_named_alike))


def _warn_of_links(table: Table, column: ColumnContents, instance: Instance) -> None:
    """Warn of a column that refers to other jobs."""
    may_name_jobs = "job" in table.cells and not column.numbers and not is_remark(column)
    if not may_name_jobs or column.has_word("rev revision class grade"):  # Their letters match by chance.
        return
    if column.mentions(instance.job_names) and tuple(map(str, column.cells)) != instance.job_names:
        warn(
            f"{table.source}: ignored {column.header!r}, which names other jobs. Links between jobs, and jobs with "
            "several operations (routes), are not supported yet. Keep only the jobs that wait for no other"
        )
