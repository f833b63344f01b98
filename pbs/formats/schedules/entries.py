"""Reading the rows of a schedule file, with names and times converted to those of its instance."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from pbs.errors import InputError, warn
from pbs.formats.tables.cell_reader import CellReader, time_to_number
from pbs.formats.tables.name_matching import NameMatcher, normalise_numeric_name
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.table import Table
from pbs.model.caveat import Caveat, Stage
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE
from pbs.text import count_of

SCHEDULE_SHEET = "pbs"  # If a workbook has a sheet of this name, that sheet holds the schedule.
STARTED = "started"  # The status of a job whose batch has started.
GONE = "gone"  # The status of a job that has started, and has since left the job table.
ABORTED = "aborted"  # The status of a batch that was broken off. Its jobs are planned again.
UNAFFECTED = "unaffected"  # The status of a batch that has started, and ran on although its machine was down.
MAX_TIME = MAX_VALUE**2  # Times in a schedule are sums of an instance's values, and so may exceed MAX_VALUE.

_STATUSES = (STARTED, GONE, ABORTED, UNAFFECTED)
_NO_STATUS = ("", "-", "planned", "scheduled", "open", "waiting", "not started")  # These say what an empty cell says.
_YES = ("yes", "y", "x", "1", "true", "t", "pinned", "pin", "✓", "✔", "ja", "wahr", "oui", "vrai", "sí", "si", "sim")
_NO = ("no", "n", "0", "false", "f", "-", "nein", "falsch", "non", "faux", "não")


@dataclass
class Entry:
    """One row of a schedule file. A value is None if its cell is empty or its column is missing."""

    row: int  # The index of the row in its table.
    job: str
    machine: Any
    batch: str | None  # The batch's label, which need not be a number.
    start: float | None
    end: float | None
    family: str | None
    pinned: bool
    status: str | None  # This is STARTED, GONE, ABORTED, UNAFFECTED or None.
    tardiness: float | None
    # The rest is where the job was before the file was edited by hand.
    planned_machine: Any
    planned_batch: str | None
    planned_start: float | None = None  # This is set only if the job was moved.


class EntryReader:
    """Converts the cells of a schedule file for one instance."""

    def __init__(self, table: Table, cells: CellReader, instance: Instance) -> None:
        self.table = table
        self.cells = cells
        self.instance = instance
        self.is_written_by_pbs = "tardiness" in table.cells or "frozen_until" in table.cells

    def read_entries(self) -> list[Entry]:
        """Return one entry per row. Names that the instance lacks are kept, for the checker to report."""
        machines = [machine.name for machine in self.instance.machines]
        columns = (  # These are in the order of Entry's fields.
            self._names("job", self.instance.job_names, required=True),
            self._names("machine", machines, required=True),
            self._optional("batch", self._read_label),
            self._times("start"),
            self._times("end"),
            self._names("family", set(self.instance.families), required=False),
            map(bool, self._optional("pinned", self._read_yes_or_no)),
            self._statuses(),
            self._if_readable("tardiness", self.cells.numbers.number),
            self._names("planned_machine", machines, required=False),
            self._optional("planned_batch", self._read_label),
        )
        return [Entry(row, *values) for row, values in enumerate(zip(*columns, strict=True))]

    def read_colours(self, entries: list[Entry]) -> dict[str, int]:
        """Return the number of each family's colour, as a workbook records it in a hidden column."""
        numbers = self._if_readable("colour", self.cells.numbers.number)
        return {
            entry.family: int(number)
            for entry, number in zip(entries, numbers, strict=True)
            if entry.family and number is not None and 0 <= number < MAX_VALUE
        }

    def read_frozen_until(self, entries: list[Entry]) -> float:
        """Return the time before which the schedule is frozen, or minus infinity if nothing is frozen.

        If the file does not record the time, it is just after the last start of a job that has a status.
        """
        recorded = [time for time in self._times("frozen_until") if time is not None]
        if recorded:
            return max(recorded)
        starts = [entry.start for entry in entries if entry.status and entry.start is not None]
        return math.nextafter(max(starts), math.inf) if starts else -math.inf

    def caveats_of_statuses(self, entries: list[Entry]) -> list[Caveat]:
        """Return a caveat for each status that says that a batch has started, since the freeze time decides that."""
        words = self._status_words()
        caveats = []
        for entry in entries:
            if words[entry.row] in (STARTED, UNAFFECTED):
                message = (
                    f"{self.table.cell(entry.row, 'status')}: {entry.job} has the status {words[entry.row]}, but its "
                    "start is not before the freeze time, so it counts as not started. Write its real start, freeze "
                    "until a later time, or clear the status"
                )
                caveats.append(Caveat((entry.job,), Stage.OPEN | Stage.PINNED, message))
        return caveats

    def job_value(self, column: str, cell: Any) -> Any:
        """Return a cell that holds a job's release, due date, weight or size as a date or a number."""
        if column not in ("release", "due"):
            return self.cells.numbers.number(cell)
        if cell == "":
            return math.inf
        time = self.cells.time(cell)
        if isinstance(time, timedelta) and self.instance.time_unit:
            return time_to_number(time, None, self.instance.time_unit, column)
        return time

    def time_if_readable(self, cell: Any) -> float | None:
        """Return a cell as a number on the instance's time axis, or None if it holds no such time."""
        try:
            time = None if cell == "" else self.cells.time(cell)
            return None if time is None else time_to_number(time, self.instance.clock, self.instance.time_unit, "")
        except (CellError, InputError):
            return None

    def _missing_column(self) -> list[Any]:
        return [None] * len(self.table.numbers)

    def _optional(self, field: str, convert: Callable[[Any], Any]) -> list[Any]:
        return self.cells.optional(field, convert) if field in self.table.cells else self._missing_column()

    def _if_readable(self, field: str, convert: Callable[[Any], Any]) -> list[Any]:
        """Read a column, or treat it as missing if that fails. A user's file may use its header for something else."""
        try:
            return self._optional(field, convert)
        except InputError:
            return self._missing_column()

    def _names(self, field: str, known: Iterable[Any], required: bool) -> list[Any]:
        """Return a column of names, spelled as in ``known`` where they match."""
        if field not in self.table.cells:
            return self._missing_column()
        # Each job has one row, so a job that some row spells exactly cannot be meant by another row too.
        taken = map(str, self.table.cells[field]) if field == "job" else ()
        matcher = NameMatcher(known, taken=taken)

        def read_name(cell: Any) -> Any:
            return matcher.find(self.cells.as_written(cell))

        if_empty = "" if required else None
        return self.cells.column(field, read_name, if_empty, names=matcher.known)

    def _status_words(self) -> list[str]:
        return [str(cell).casefold() for cell in self.table.cells.get("status") or [""] * len(self.table.numbers)]

    def _statuses(self) -> list[str | None]:
        """Return the column status, and warn of words that pbs does not know.

        In a user's own file, "started" and "gone" may mean anything, so there they do not freeze the schedule.
        """
        words = self._status_words()
        unknown = [row for row, word in enumerate(words) if word not in _STATUSES and word not in _NO_STATUS]
        if unknown:
            more = f" (and {count_of(len(unknown) - 1, 'more row')})" if len(unknown) > 1 else ""
            word = str(self.table.cells["status"][unknown[0]])
            warn(
                f"{self.table.cell(unknown[0], 'status')}{more}: the status {word!r} is unknown, and is not used. "
                f"Write {ABORTED} to plan a batch's jobs again, or {STARTED}, or nothing"
            )
        used = _STATUSES if self.is_written_by_pbs else (ABORTED, UNAFFECTED)
        return [word if word in used else None for word in words]

    def _read_label(self, cell: Any) -> str:
        """Return a cell as a label, with one spelling for 7, 07 and 7.0."""
        name = self.cells.name(cell)
        if re.fullmatch(r"\d+([.,]0+)?", name):
            return normalise_numeric_name(name).removesuffix(".0")
        return name

    def _read_yes_or_no(self, cell: Any) -> bool:
        word = self._read_label(cell).casefold()
        if word not in _YES and word not in _NO:
            raise CellError("is neither yes nor no")
        return word in _YES

    def _times(self, field: str) -> list[float | None]:
        """Return a column of times as numbers on the instance's time axis.

        A workbook's dates have no time zone, so pbs writes it into the column timezone. The column repeated_times lists
        the fields whose time lies in the second of two equal hours, on the night when the clocks go back.
        """
        if field not in self.table.cells:
            return self._missing_column()
        zones = self._if_readable("timezone", _read_zone)
        repeated_fields = self._if_readable("repeated_times", str)
        cells = self.cells.without_zone() if any(zones) else self.cells
        numbers: list[float | None] = []
        for row, time in enumerate(cells.optional(field, cells.time)):
            if isinstance(time, datetime) and time.tzinfo is None and zones[row]:
                is_repeated = field in (repeated_fields[row] or "").split()
                time = time.replace(tzinfo=zones[row], fold=int(is_repeated))
            if time is not None:
                where = self.table.where(row)
                time = time_to_number(time, self.instance.clock, self.instance.time_unit, f"{where}, {field}")
                if not abs(time) <= MAX_TIME:
                    raise InputError(f"{where}: {field} {time} is not a finite number")
            numbers.append(time)
        return numbers


def _read_zone(cell: Any) -> tzinfo | None:
    """Return the time zone of a name such as Europe/Berlin, or of an offset such as UTC+01:00."""
    try:
        if utc := re.fullmatch(r"UTC([+-][\d:]+)?", str(cell)):
            offset = utc[1] or "Z"
            return datetime.fromisoformat(f"2000-01-01T00:00{offset}").tzinfo
        return ZoneInfo(str(cell))
    except (KeyError, ValueError, OSError):
        raise CellError("is not a time zone") from None
