"""Judging the unused columns of a job table by their contents: could one of them fill an empty field?"""

import re
from collections.abc import Collection
from dataclasses import dataclass

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.jobs.priorities import holds_priority_words
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.header_guesses import fields_by_words
from pbs.formats.tables.headers import JOB_FIELDS, header_words, is_mass, normalise_mapping, split_header
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import Unit
from pbs.formats.tables.unused_columns import (
    confirm,
    holds_quantities,
    is_remark,
    unused_columns,
    warn_of_limit,
    warn_of_state,
)
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE
from pbs.text import short_list

LARGE_CAPACITY = 50  # A larger capacity is unlikely to count jobs.

# A header that matches one of these patterns hints at its field. The first match wins.
_HEADER_HINTS = {
    "weight": r"urgen|importan|\brank|\bhot\b|\brush|prior|dringl|expedit",
    "release": r"releas|ready|arriv|avail|earliest|receiv|not before|eingang|freigabe",
    "size": (
        r"qty|quantit|wafer|piece|\bpcs|\bunits\b|volume|amount|\bcount\b|menge|anzahl|stück|\bload|\bmass|size|area"
        r"|slots|weight|gewicht"
    ),
    "family": (
        r"famil|recip|rezept|recette|receta|produ[ck]t\b|program|material|arti[ck]|\bpart|\bitem|\bsku|\btype?\b|class|"
        r"categor|grade|alloy|\bprocess\b|operation|\bstep|route|group|gruppe|\btemp"
    ),
}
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
    machines: Collection[str] = ()

    @classmethod
    def of(cls, instance: Instance) -> "_Plant":
        names = [str(machine.name) for machine in instance.machines]
        return cls(largest_capacity(instance), instance.source.size_unit is not None, names)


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
    columns = [column for column in columns if not _is_state(table, column)]
    candidates = _candidates(table, options, columns, plant)
    for field, headers in candidates.items():
        verb = "is" if len(headers) == 1 else "are"
        use = "it a header" if headers[0] in table.unheaded else argument("columns", {field: headers[0]})
        warn(
            f"{table.source}: {short_list(map(repr, headers))} {verb} ignored, so {_EFFECT_IF_MISSING[field]}. "
            f"Give {use} to use it, or {argument('columns', {field: ''})} to ignore it without this warning"
        )
    mentioned = {header for headers in candidates.values() for header in headers}
    for column in columns:
        if column.header in mentioned or _hinted_field(column.header) in ("release", "weight"):
            continue
        if not warn_of_limit(table, column) and instance:
            _warn_of_other_constraint(table, column, instance)
    return list(candidates)


def _is_state(table: Table, column: ColumnContents) -> bool:
    """Warn of a column of states, unless it is a flag such as "Rush", which is judged as a possible weight."""
    return _hinted_field(column.header) != "weight" and warn_of_state(table, column, "job")


def _warn_of_other_constraint(table: Table, column: ColumnContents, instance: Instance) -> None:
    """Warn of a column that refers to other jobs, or that competes with a processing time headed only "Time"."""
    may_name_jobs = "job" in table.cells and not column.numbers and not is_remark(column)
    if may_name_jobs and column.mentions(instance.job_names) and tuple(map(str, column.cells)) != instance.job_names:
        warn(
            f"{table.source}: ignored {column.header!r}, which names other jobs. Links between jobs, and jobs with "
            "several operations (routes), are not supported yet. Keep only the jobs that wait for no other"
        )
    header = table.headers.get("processing_time", "")
    if split_header(header)[0] == "time" and "processing_time" in fields_by_words(column.header, JOB_FIELDS):
        option = argument("columns", {"processing_time": column.header})
        warn(f"{table.source}: {header!r} is read as the processing time. Or is it {option}? {confirm(column)}")


def _candidates(
    table: Table, options: ReadOptions, columns: list[ColumnContents], plant: _Plant
) -> dict[str, list[str]]:
    """Return the headers that could fill each empty field. A column counts for its likeliest field only."""
    decided = {*table.cells, *normalise_mapping(options.columns, JOB_FIELDS)}
    candidates: dict[str, list[str]] = {field: [] for field in _EFFECT_IF_MISSING}
    likeliest_first = sorted(columns, key=lambda column: (_hinted_field(column.header) is None, not column.size_unit))
    for column in likeliest_first:
        fields = [field for field in _possible_fields(column, plant) if field not in decided]
        # Of two columns of unique names, the second may hold the families.
        fields.sort(key=lambda field: field == "job" and bool(candidates["job"]))
        if fields:
            candidates[fields[0]].append(column.header)
    return {field: headers for field, headers in candidates.items() if headers}


def _hinted_field(header: str) -> str | None:
    if is_mass(header):
        return "size"
    words = " ".join(header_words(header))
    return next((field for field, pattern in _HEADER_HINTS.items() if re.search(pattern, words)), None)


def _possible_fields(column: ColumnContents, plant: _Plant) -> list[str]:
    """Return the fields for which reading the column would make sense and a difference, the likeliest first."""
    if is_remark(column):
        return []
    hint = _hinted_field(column.header)
    is_text = column.holds_names
    is_identifier = column.has_word(_IDENTIFIER_WORDS) and not column.counts_rows and not column.holds_dates
    names_machines = (is_text or column.has_word("machine furnace oven")) and column.mentions(plant.machines)
    fits = {
        "eligible_machines": names_machines and len(plant.machines) > 1,
        "weight": column.varies and (hint == "weight" or holds_priority_words(column.texts)),
        "release": column.holds_dates or (hint == "release" and not is_text),
        "processing_time": column.holds_durations and hint is None,
        "job": column.is_unique and len(column.cells) > 1 and (is_text or (is_identifier and hint != "size")),
        "size": _could_be_sizes(column, hint, plant),
        "family": _could_be_families(column, hint),
    }
    return sorted((field for field in fits if fits[field]), key=lambda field: field != hint)


def _could_be_sizes(column: ColumnContents, hint: str | None, plant: _Plant) -> bool:
    numbers = column.numbers
    if not numbers or set(numbers) <= {0, 1} or min(numbers) < 0 or column.holds_durations:
        return False
    unit: Unit | None = column.size_unit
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
