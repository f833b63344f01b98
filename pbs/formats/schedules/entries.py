"""The rows of a schedule file, with names and times as its instance has them."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from pbs.errors import InputError
from pbs.formats.tables.cells import Cells, as_number
from pbs.formats.tables.name_matching import Names
from pbs.formats.tables.name_matching import as_number as number_in
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.table import Table
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE

SHEET = "pbs"  # of a workbook that has others
STARTED, GONE = "started", "gone"  # in the column status
_YES = ("yes", "y", "x", "1", "true", "t", "pinned", "pin", "✓", "✔", "ja", "wahr", "oui", "vrai", "sí", "si", "sim")
_NO = ("no", "n", "0", "false", "f", "-", "nein", "falsch", "non", "faux", "não")


@dataclass
class Entry:
    row: int  # of the table
    job: str
    machine: Any
    batch: str | None
    start: float | None
    end: float | None
    family: str | None
    pinned: bool
    status: str | None
    tardiness: float | None
    # What a workbook had before it was edited.
    planned_machine: Any
    planned_batch: str | None
    planned_start: float | None = None  # only of a row that was edited


class Entries:
    def __init__(self, table: Table, cells: Cells, instance: Instance) -> None:
        self.table, self.cells, self.instance = table, cells, instance

    def _optional(self, field: str, read: Any) -> list[Any]:
        return self.cells.optional(field, read) if field in self.table.cells else [None] * len(self.table.numbers)

    def _lenient(self, field: str, read: Any) -> list[Any]:
        """For a column that a user's own file may have with another meaning."""
        try:
            return self._optional(field, read)
        except InputError:
            return [None] * len(self.table.numbers)

    def _names(self, field: str, known: Any, required: bool) -> list[Any]:
        if field not in self.table.cells:
            return [None] * len(self.table.numbers)
        finder = Names(known, taken=map(str, self.table.cells[field]) if field == "job" else ())

        def read(cell: Any) -> Any:
            return finder.find(self.cells.as_written(cell))

        return self.cells.column(field, read, "" if required else None, names=finder.known)

    def _label(self, cell: Any) -> str:
        """7, 07 and 7.0 are one batch."""
        name = self.cells.name(cell)
        return number_in(name).removesuffix(".0") if re.fullmatch(r"\d+([.,]0+)?", name) else name

    def _pinned(self, cell: Any) -> bool:
        word = self._label(cell).casefold()
        if word not in (*_YES, *_NO):
            raise CellError("is neither yes nor no")
        return word in _YES

    def read(self) -> list[Entry]:
        instance = self.instance
        machines = [machine.name for machine in instance.machines]
        # Only pbs's own files say which batches have started.
        is_own = "tardiness" in self.table.cells or "frozen_until" in self.table.cells
        statuses = [word if is_own and word in (STARTED, GONE) else None for word in self._lenient("status", str)]
        families = {*instance.families}
        columns = (
            self._names("job", instance.job_names, required=True),
            self._names("machine", machines, required=True),
            self._optional("batch", self._label),
            self.times("start"),
            self.times("end"),
            self._names("family", families, required=False),
            map(bool, self._optional("pinned", self._pinned)),
            statuses,
            self._lenient("tardiness", self.cells.numbers.number),
            self._names("planned_machine", machines, required=False),
            self._optional("planned_batch", self._label),
        )
        return [Entry(row, *values) for row, values in enumerate(zip(*columns, strict=True))]

    def colours(self, entries: list[Entry]) -> dict[str, int]:
        numbers = self._lenient("colour", self.cells.numbers.number)
        pairs = zip(entries, numbers, strict=True)
        given = ((entry.family, number) for entry, number in pairs if entry.family and number is not None)
        return {family: int(number) for family, number in given if 0 <= number < MAX_VALUE}

    def frozen_until(self, entries: list[Entry]) -> float:
        starts = (entry.start for entry in entries if entry.status and entry.start is not None)
        recorded = [time for time in self.times("frozen_until") if time is not None]
        return max(recorded or (math.nextafter(start, math.inf) for start in starts), default=-math.inf)

    def times(self, field: str) -> list[float | None]:
        instance, table = self.instance, self.table
        zones, repeats = self._lenient("timezone", _zone), self._lenient("repeated_times", str)
        cells = self.cells if not any(zones) else self.cells.without_zone()
        numbers: list[float | None] = []
        for row, time in enumerate(cells.optional(field, cells.time) if field in table.cells else [None] * len(zones)):
            if isinstance(time, datetime) and time.tzinfo is None and zones[row]:
                time = time.replace(tzinfo=zones[row], fold=int(field in (repeats[row] or "")))
            if time is not None:
                time = as_number(time, instance.clock, instance.time_unit, f"{table.where(row)}, {field}")
                if not abs(time) <= MAX_VALUE**2:
                    raise InputError(f"{table.where(row)}: {field} {time} is not a finite number")
            numbers.append(time)
        return numbers


def _zone(cell: Any) -> tzinfo | None:
    """A name such as Europe/Berlin, or UTC+01:00."""
    try:
        if found := re.fullmatch(r"UTC([+-][\d:]+)?", str(cell)):
            return datetime.fromisoformat(f"2000-01-01T00:00{found[1] or 'Z'}").tzinfo
        return ZoneInfo(str(cell))
    except (KeyError, ValueError, OSError):
        raise CellError("is no time zone") from None
