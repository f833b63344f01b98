"""Noticing an unused column that competes with the column of a field, and that would change the plan."""

import numpy as np

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.jobs.header_hints import hinted_field, is_office_data, is_per_piece
from pbs.formats.jobs.priorities import urgency_flags
from pbs.formats.jobs.routes import first_rows_that_differ
from pbs.formats.jobs.unused_times import earliest_starts, times_in
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.header_guesses import fields_by_words
from pbs.formats.tables.headers import (
    JOB_FIELDS,
    find_candidate_columns,
    header_words,
    normalise_mapping,
    split_header,
    text_before_brackets,
)
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import known_unit
from pbs.formats.tables.unused_columns import confirm, holds_flags, is_remark
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance

_RECIPE_WORDS = "recipe rezept recette receta treatment process verfahren cycle cure firing"
_PROGRAM_WORDS = "program programme programm"  # Beside a recipe, this is more often a customer's project.
_CONDITION_WORDS = "temp temperature temperatur setpoint atmosphere quench quenchant pressure cone"
# With these words, a header describes the past, or something that merely belongs to a recipe.
_NOT_A_SETTING = "actual measured last previous next owner engineer order count time duration yield status step rating"
_PACKING_WORDS = "tare tara gross brutto fixture fixtures jig tooling basket tray rack carrier pallet packaging"
_LOAD_KINDS = ("mass", "volume", "area")
_DUE_WORDS = "due deadline promise promised need needed required committed ship delivery termin liefertermin"
_REVISION_WORDS = "confirmed revised rescheduled new updated current agreed"
_OF_A_DUE_DATE = "date dt time by on at customer requested latest must"
_SUPERSEDED_WORDS = "original orig old previous initial first baseline actual"


class RivalColumns:
    """Compares unused columns with the fields that have a column."""

    def __init__(self, table: Table, instance: Instance, options: ReadOptions, capacity: float) -> None:
        self.table = table
        self.instance = instance
        self.options = options
        self.capacity = capacity
        self.named_fields = normalise_mapping(options.columns, JOB_FIELDS).keys()

    def warn_of(self, column: ColumnContents) -> bool:
        """Warn if the column would change the plan. Return whether it does, or the user has chosen against it."""
        if is_remark(column) or is_office_data(column):
            return False
        if self._warn_of_packing(column) or self._warn_of_conditions(column):
            return True
        differences = {
            "family": self._splits_a_family,
            "size": self._measures_the_load,
            "release": self._is_later_release,
            "due": self._is_other_due_date,
            "weight": self._marks_other_jobs_urgent,
            "processing_time": self._is_clearer_duration,
        }
        for field, find_difference in differences.items():
            if field in self.table.headers and (difference := find_difference(column)):
                if not self._is_rejected(column, field):
                    warn(
                        f"{self.table.source}: {self.table.headers[field]!r} is read as {field}, and "
                        f"{column.header!r} is ignored, although {difference}. Give "
                        f"{argument('columns', {field: column.header})} to use it instead. {confirm(column)}"
                    )
                return True
        return False

    def _is_rejected(self, column: ColumnContents, field: str) -> bool:
        """Return whether the user has named the field's column, although this one has a fitting header too."""
        is_listed = field in find_candidate_columns([column.header], JOB_FIELDS, {})
        return field in self.named_fields and (is_listed or field in fields_by_words(column.header, JOB_FIELDS))

    def _warn_of_packing(self, column: ColumnContents) -> bool:
        """Warn of a column such as "Tare (kg)", which takes up capacity on top of the size."""
        kind = column.size_unit and column.size_unit.kind
        is_load = kind in _LOAD_KINDS or (kind is None and column.has_word("tare tara weight wt mass"))
        if "size" not in self.table.headers or not (
            is_load and column.has_word(_PACKING_WORDS) and any(column.numbers)
        ):
            return False
        sizes = self._contents("size")
        unit = known_unit(self.instance.source.size_unit or "")
        is_comparable = unit.kind == (kind or "mass") if unit else max(column.numbers) <= self.capacity
        if not is_comparable or sizes.has_word("gross brutto total"):
            return False
        warn(
            f"{self.table.source}: only {sizes.header!r} counts towards the capacity, and {column.header!r} is "
            f"ignored. If all of it must fit, give the total as the size. {confirm(column)}"
        )
        return True

    def _warn_of_conditions(self, column: ColumnContents) -> bool:
        """Warn of a column such as "Temperature" that differs within a family."""
        if "family" not in self.table.headers or not column.has_word(_CONDITION_WORDS):
            return False
        if difference := self._difference_within_a_family(column):
            warn(
                f"{self.table.source}: ignored {column.header!r}, although {difference}. If they must not, give them "
                f"different names in {self.table.headers['family']!r}. {confirm(column)}"
            )
        return difference is not None

    def _splits_a_family(self, column: ColumnContents) -> str | None:
        is_program = column.has_word(_PROGRAM_WORDS) and (
            column.has_word("furnace oven kiln autoclave machine")
            or not self._contents("family").has_word(_RECIPE_WORDS)
        )
        return self._difference_within_a_family(column) if is_program or column.has_word(_RECIPE_WORDS) else None

    def _difference_within_a_family(self, column: ColumnContents) -> str | None:
        if column.has_word(_NOT_A_SETTING) or column.holds_dates or column.holds_durations:
            return None
        if 0 < self.capacity < 2 * self.instance.size.min():  # No two jobs fit into one batch.
            return None
        values = [str(cell).casefold().removesuffix(".0") for cell in column.cells]
        families = [family if value else "" for family, value in zip(self.instance.families, values, strict=True)]
        rows = first_rows_that_differ(families, values)
        if rows is None:
            return None
        first, second = (f"{self.instance.job_names[row]} ({column.cells[row]})" for row in rows)
        return f"the jobs {first} and {second} differ in it, and may share a batch"

    def _measures_the_load(self, column: ColumnContents) -> str | None:
        """Look for a measure such as kg beside sizes without a unit, which may be numbers of pieces."""
        unit = column.size_unit
        sizes = self._contents("size")
        if (
            unit is None
            or unit.kind is None
            or sizes.size_unit
            or column.numbers == sizes.numbers
            or is_per_piece(column)
        ):
            return None
        if capacity_unit := known_unit(self.instance.source.size_unit or ""):
            is_comparable = unit == capacity_unit or (unit.is_measure and unit.kind == capacity_unit.kind)
            return f"only its unit goes with the capacities in {capacity_unit.name}" if is_comparable else None
        fits = unit.kind in _LOAD_KINDS and max(column.numbers) <= self.capacity
        if fits and sum(column.numbers) > max(self.capacity, sum(sizes.numbers)):
            return f"it would fit a capacity of {self.capacity:g} too, and fill it sooner"
        return None

    def _is_later_release(self, column: ColumnContents) -> str | None:
        if hinted_field(column.header) != "release" or column.has_word(
            f"{_SUPERSEDED_WORDS} id no nr number qty count"
        ):
            return None
        if column.size_unit or holds_flags(column):
            return None
        times = times_in(column, self.table, self.instance, self.options)
        return None if times is None else self._first_job("it is later", times > earliest_starts(self.instance))

    def _is_other_due_date(self, column: ColumnContents) -> str | None:
        is_revision = column.has_word(_REVISION_WORDS)
        words = set(header_words(text_before_brackets(column.header))) - set(_OF_A_DUE_DATE.split())
        is_understood = words <= set(f"{_DUE_WORDS} {_REVISION_WORDS}".split())
        names_due = column.has_word(f"{_DUE_WORDS} confirmed agreed rescheduled")
        is_time = column.holds_dates or (bool(column.numbers) and column.has_word("due deadline"))
        if not (is_understood and names_due and is_time):
            return None
        times = times_in(column, self.table, self.instance, self.options)
        if times is None or self._contents("due").has_word(_REVISION_WORDS):
            return None
        due = self.instance.due_or_never
        if self.instance.clock:  # A date without a time of day agrees with any time on that day, and with its end.
            day = SECONDS_IN["d"] / SECONDS_IN[self.instance.clock.unit]
            is_bare_date = np.array([":" not in str(cell).removesuffix(" 00:00:00") for cell in column.cells])
            times = np.where(is_bare_date, np.clip(due, times, times + day), times)
        # A later date is no news unless it replaces the due date: goods are shipped after they are due here.
        return self._first_job("it is earlier", times < due) or self._first_job(
            "it is later", is_revision & (times > due)
        )

    def _marks_other_jobs_urgent(self, column: ColumnContents) -> str | None:
        flags = urgency_flags(column)
        if flags is None or all(flags) or not any(flags):
            return None
        is_urgent = np.array(flags)
        weights = self.instance.weight
        return (
            "the jobs that it marks weigh no more" if weights[is_urgent].mean() <= weights[~is_urgent].mean() else None
        )

    def _is_clearer_duration(self, column: ColumnContents) -> str | None:
        is_vague = split_header(self.table.headers["processing_time"])[0] == "time"
        names_field = "processing_time" in fields_by_words(column.header, JOB_FIELDS)
        return "its header is the clearer one" if is_vague and names_field else None

    def _first_job(self, finding: str, applies: np.ndarray) -> str | None:
        """Name the first job to which a finding applies, in any of the readings that ``times_in`` gives."""
        rows = np.flatnonzero(applies.any(axis=0))
        return f"{finding} for the job {self.instance.job_names[rows[0]]}" if len(rows) else None

    def _contents(self, field: str) -> ColumnContents:
        return ColumnContents(self.table.headers[field], self.table.cells[field])
