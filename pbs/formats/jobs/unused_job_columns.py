"""Judging the unused columns of a job table by their contents: could one of them fill an empty field?"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.jobs.header_hints import hinted_field, is_office_data, is_per_piece
from pbs.formats.jobs.priorities import holds_priority_words
from pbs.formats.jobs.rival_columns import RivalColumns
from pbs.formats.jobs.unkept_constraints import (
    REPORTED_TIME_WORDS,
    names_machines,
    warn_of_excluded_machines,
    warn_of_job_state,
    warn_of_other_constraint,
)
from pbs.formats.jobs.unused_times import earliest_starts, times_in
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import JOB_FIELDS, normalise_mapping
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import COUNT, Unit, known_unit
from pbs.formats.tables.unused_columns import (
    holds_quantities,
    is_remark,
    sets_limit,
    unused_columns,
)
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE
from pbs.text import short_list

LARGE_CAPACITY = 50  # A larger capacity is unlikely to count jobs.

_EFFECT_IF_MISSING = {
    "job": "the jobs are numbered by row",
    "family": "all jobs are of one family",
    "processing_time": "every job takes the time of its family",
    "size": "every job has size 1",
    "release": "no job has a release",
    "weight": "all jobs are equally urgent",
    "eligible_machines": "every job may run on every machine",
}
# A column with such a header names people or things that have no bearing on a batch.
_BYSTANDER_WORDS = "customer client owner operator planner supplier contact kunde status state machine"
_IDENTIFIER_WORDS = "id no nr num number order lot job ticket ref reference serial"
_MAX_ROWS_WITHOUT_REPEATS = 5  # In a longer table, a column of families has some repeated values.


@dataclass
class _Plant:
    """What the judgement needs to know about the plant. Before that has been read, these are the defaults."""

    capacity: float = 0.0
    is_measured: bool = False  # Whether capacities have a unit such as kg.
    kind: str | None = None  # The kind of that unit.
    machines: Collection[str] = ()

    @classmethod
    def of(cls, instance: Instance) -> "_Plant":
        names = [str(machine.name) for machine in instance.machines]
        unit = known_unit(instance.source.size_unit or "")
        return cls(
            largest_capacity(instance), instance.source.size_unit is not None, unit.kind if unit else None, names
        )


def largest_capacity(instance: Instance) -> float:
    """Return the largest load that any batch can have, or 0 if that is not known."""
    capacity = max(machine.capacity or instance.capacity for machine in instance.machines)
    if instance.family_capacity.keys() >= set(instance.families):
        capacity = min(capacity, max(instance.family_capacity.values()))
    return capacity if capacity < MAX_VALUE else 0.0  # A table is converted with the largest value as a stand-in.


def suggest_columns(table: Table, options: ReadOptions, taken: Collection[str] = ()) -> dict[str, str]:
    """Return the likeliest header for each empty field that some unused column could fill."""
    columns = [column for column in unused_columns(table) if column.header not in (*taken, *table.unheaded)]
    candidates = _candidates(table, options, columns, _Plant())
    return {field: headers[0] for field, headers in candidates.items() if field != "processing_time"}


def warn_of_unused_columns(
    table: Table, instance: Instance | None, options: ReadOptions, skipped: Collection[str]
) -> list[str]:
    """Warn of unused columns that could fill an empty field, or that may hold a constraint or a state.

    Returns the fields that could be filled. The ``skipped`` columns have had a warning already. ``instance`` is None
    if the input has errors.
    """
    columns = [column for column in unused_columns(table) if column.header not in skipped]
    if not columns:
        return []
    plant = _Plant.of(instance) if instance else _Plant()
    columns = [column for column in columns if not warn_of_job_state(table, column)]
    columns = [column for column in columns if not warn_of_excluded_machines(table, column, plant.machines)]
    if instance:
        rivals = RivalColumns(table, instance, options, plant.capacity)
        columns = [column for column in columns if not rivals.warn_of(column)]
    offered = [column for column in columns if not (instance and _holds_idle_dates(column, table, instance, options))]
    candidates = _candidates(table, options, offered, plant)
    by_header = {column.header: column for column in columns}
    for field, headers in candidates.items():
        _warn_of_empty_field(table, field, [by_header.pop(header) for header in headers])
    for column in by_header.values():
        warn_of_other_constraint(table, column, instance)
    return list(candidates)


def _warn_of_empty_field(table: Table, field: str, columns: list[ColumnContents]) -> None:
    headers = [column.header for column in columns]
    verb = "is" if len(headers) == 1 else "are"
    use = "it a header" if headers[0] in table.unheaded else argument("columns", {field: headers[0]})
    advice = f"Give {use} to use it, or"
    if field == "size" and is_per_piece(columns[0]):
        advice = f"If a job has several pieces, add a column size with their total. If not, give {use}. Or give"
    warn(
        f"{table.source}: {short_list(map(repr, headers))} {verb} ignored, so {_EFFECT_IF_MISSING[field]}. "
        f"{advice} {argument('columns', {field: ''})} to ignore it without this warning"
    )


def _holds_idle_dates(column: ColumnContents, table: Table, instance: Instance, options: ReadOptions) -> bool:
    """Return whether dates would be pointless as releases: all before the plan begins, or all after the due dates."""
    if not column.holds_dates or "release" in table.cells or hinted_field(column.header) == "release":
        return False
    times = times_in(column, table, instance, options)
    if times is None:
        return False
    return not (times > earliest_starts(instance)).any() or bool((times > instance.due_or_never).any(axis=0).all())


def _candidates(
    table: Table, options: ReadOptions, columns: list[ColumnContents], plant: _Plant
) -> dict[str, list[str]]:
    """Return the headers that could fill each empty field. A column counts for its likeliest field only."""
    decided = {*table.cells, *normalise_mapping(options.columns, JOB_FIELDS)}
    candidates: dict[str, list[str]] = {field: [] for field in _EFFECT_IF_MISSING}
    likeliest_first = sorted(
        columns, key=lambda column: (hinted_field(column.header) is None, is_per_piece(column), not column.size_unit)
    )
    for column in likeliest_first:
        fields = [field for field in _possible_fields(column, plant) if field not in decided]
        # Of two columns of unique names, the second may hold the families.
        fields.sort(key=lambda field: field == "job" and bool(candidates["job"]))
        if fields:
            candidates[fields[0]].append(column.header)
    return {field: headers for field, headers in candidates.items() if headers}


def _possible_fields(column: ColumnContents, plant: _Plant) -> list[str]:
    """Return the fields for which reading the column would make sense and a difference, the likeliest first."""
    if is_remark(column):
        return []
    hint = hinted_field(column.header)
    is_text = column.holds_names
    is_identifier = column.has_word(_IDENTIFIER_WORDS) and not column.counts_rows and not column.holds_dates
    if is_office_data(column) and hint != "weight" and (column.holds_dates or column.numbers) and not is_identifier:
        return []
    fits = {
        "eligible_machines": names_machines(column, plant.machines) and len(plant.machines) > 1,
        "weight": column.varies and (hint == "weight" or holds_priority_words(column.texts)),
        "release": _could_be_releases(column, hint),
        "processing_time": hint is None and _could_be_processing_times(column),
        "job": column.is_unique and len(column.cells) > 1 and (is_text or (is_identifier and hint != "size")),
        "size": _could_be_sizes(column, hint, plant),
        "family": _could_be_families(column, hint),
    }
    return sorted((field for field in fits if fits[field]), key=lambda field: field != hint)


def _could_be_processing_times(column: ColumnContents) -> bool:
    is_another_time = sets_limit(column) or column.has_word(f"{REPORTED_TIME_WORDS} q queue wait waiting life ramp")
    return column.holds_durations and not is_another_time


def _could_be_releases(column: ColumnContents, hint: str | None) -> bool:
    if hint == "release":
        return not column.holds_names and (column.holds_dates or not column.has_word("id no nr number"))
    return column.holds_dates and not sets_limit(column) and not column.has_word("actual")


def _could_be_sizes(column: ColumnContents, hint: str | None, plant: _Plant) -> bool:
    numbers = column.numbers
    if not numbers or set(numbers) <= {0, 1} or min(numbers) < 0 or column.holds_durations:
        return False
    unit: Unit | None = column.size_unit
    counts_pieces = unit.kind == COUNT if unit else column.has_word("qty quantity count menge anzahl")
    if (
        counts_pieces
        and not plant.is_measured
        and 0 < plant.capacity <= min(LARGE_CAPACITY, float(np.median(numbers)) / 2)
    ):
        return False  # Most jobs would be far too large, so the capacity counts jobs.
    if hint != "size" and unit and unit.kind in ("length", "share") and unit.kind != plant.kind:
        # Most of these describe the product. They are offered only if the capacity could well be in their unit.
        return not plant.is_measured and max(numbers) <= plant.capacity and plant.capacity > LARGE_CAPACITY
    if hint == "size" or (unit and unit.kind):
        return True
    if hint or not holds_quantities(column):
        return False
    return (
        plant.is_measured or plant.capacity > LARGE_CAPACITY or (plant.capacity > 1 and max(numbers) <= plant.capacity)
    )


def _could_be_families(column: ColumnContents, hint: str | None) -> bool:
    if len(column.texts) < 2 or column.holds_dates or column.holds_durations:
        return False
    if hint == "family":
        return True
    if hint or column.has_word(_BYSTANDER_WORDS):
        return False
    if column.numbers:
        return holds_quantities(column) and column.is_full and 2 * len(column.texts) <= len(column.cells)
    is_short = len(column.cells) <= _MAX_ROWS_WITHOUT_REPEATS and not column.has_word(
        f"{_IDENTIFIER_WORDS} description"
    )
    repeats = len(column.texts) < len(column.filled)
    return column.holds_names and 2 * len(column.filled) > len(column.cells) and (repeats or is_short)
