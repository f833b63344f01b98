"""A shop's tables, joined with its jobs into an instance."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime, time, timezone
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown, warn
from pbs.formats.machine_list import machines_from
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.hours import WEEK, downtime_between, read_hours
from pbs.formats.shop.setups import Mentions, read_setups
from pbs.formats.shop.sheet import MACHINE_COLUMNS, Sheet
from pbs.formats.shop.sources import Sources
from pbs.formats.tables.cells import Cells, split_list
from pbs.formats.tables.dates import has_no_time
from pbs.formats.tables.read_table import Grid
from pbs.model.clock import SECONDS_IN, Clock
from pbs.model.constraint import Constraint, Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.objective import TERMS, objective_of
from pbs.model.source_info import WeeklyHours
from pbs.model.validation import Where
from pbs.model.value_checks import not_negative
from pbs.text import some

# Weekly hours are laid out for a year after the last release, and longer if the work needs it.
_SPARE_WEEKS = 52
_MAX_WEEKS = 1040


class Plant:
    """Without ``sources`` it has no tables, and the arguments say all."""

    def __init__(self, sources: Sources | None, options: ReadOptions) -> None:
        self.sources = sources or Sources({}, [])
        self.options = options

    def _grid(self, kind: str) -> Grid:
        if kind not in self.sources.grids:
            return Grid(f"the table {kind}", "row", [])
        grid = self.sources.grids[kind]()
        if not grid.rows:  # as a failed export leaves it
            warn(f"{grid.source} is empty, without even a header")
        return grid

    def _sheet(self, kind: str) -> Sheet:
        return Sheet.of(self._grid(kind), kind, self.options)

    @cached_property
    def families(self) -> Sheet:
        return self._sheet("families")

    @cached_property
    def objective(self) -> dict[str, float]:
        if self.options.objective is not None or not len(sheet := self._sheet("objective")):
            return objective_of(self.options.objective)
        terms = sheet.known("term", sheet.keys("term"), "term", TERMS)
        sheet.names("factor", required=True)
        return objective_of(dict(zip(terms, sheet.numbers("factor", not_negative), strict=True)))

    def family_times(self, unit: str | None) -> dict[str, float | None]:
        return dict(zip(self.families.keys("family"), self.families.durations("processing_time", unit), strict=True))

    def instance(
        self, columns: dict[str, Any], name: str, where: Where, clock: Clock | None, unit: str | None
    ) -> Instance:
        """``columns`` has numbers on the instance's scale, and each job's eligible machines as one text."""
        sheet = self._sheet("machines")
        job_families = dict.fromkeys(columns.get("family", ["1"]))
        family_capacity = dict(zip(self.families.keys("family"), self.families.numbers("capacity"), strict=True))
        machines = self._machines(sheet, name, clock, unit, job_families.keys() | family_capacity.keys())
        names = dict.fromkeys(str(machine.name).strip() for machine in machines)
        stops = self._downtime(names, clock, unit)
        machines = [replace(one, downtime=(*one.downtime, *stops[str(one.name).strip()])) for one in machines]
        setups, in_setups = read_setups(self._grid("setups"), self.options, names, unit)
        self._check_families(job_families, family_capacity, _mentions(sheet, machines), in_setups)
        for field, declared in JOB_CONSTRAINTS.items():
            if declared.is_name_list and field in columns:
                known = names if declared.kind is Kind.MACHINES else job_families
                lists = {text: split_list(text, known) for text in set(columns[field])}
                columns[field] = [lists[text] for text in columns[field]]

        written = sheet.table.cells.get("hours", ())
        weekly = {
            str(one.name): WeeklyHours(str(text), one.downtime)
            for one, text in zip(machines, written, strict=False)
            if text
        }
        if weekly:
            longest_setup = max((setup.time for setup in setups), default=0.0)
            machines = _with_hours(sheet, machines, columns, clock, longest_setup)
        instance = Instance.from_columns(
            columns,
            machines,
            self._capacity(sheet, machines, [family_capacity.get(family) for family in job_families], name),
            name,
            where,
            setups=setups,
            family_capacity={family: limit for family, limit in family_capacity.items() if limit},
            objective=self.objective,
        )
        return instance.with_source(clock=clock, time_unit=unit, weekly_hours=weekly)

    def _machines(
        self, sheet: Sheet, name: str, clock: Clock | None, unit: str | None, families: Collection[str]
    ) -> list[Machine]:
        options = self.options
        cells = Cells(None, options)
        if not len(sheet):
            if options.machines is None:
                raise self._needs_arguments(name)
            return machines_from(options.machines, options, cells, clock, unit)
        names = sheet.keys("machine")
        machines = machines_from(names, options, cells, clock, unit)
        start = machines[0].free_at
        if options.machines is not None:
            given = {str(one.name): one for one in machines_from(options.machines, options, cells, clock, unit)}
            is_count = str(options.machines).strip() == str(len(names))
            if given.keys() != set(names) and not is_count:
                raise InputError(
                    f"{argument('machines', options.machines)} does not go with {sheet.table.source}, which lists "
                    f"{some(names)}. Leave it out, or name the same machines"
                )
            machines = machines if is_count else [given[name] for name in names]
        columns = {
            **{
                field: _constraint_column(sheet, declared, clock, unit, names, families)
                for field, declared in MACHINE_COLUMNS.items()
            },
            "initial_family": sheet.names("initial_family"),
            "free_at": [free if free is None else max(free, start) for free in sheet.moments("free_at", clock, unit)],
        }
        for row, machine in enumerate(machines):
            if machine.free_at > start and columns["free_at"][row] not in (None, machine.free_at):
                where = sheet.table.where(row, "free_at")
                raise InputError(
                    f"{where}: {argument('machines')} gives {machine.name} another free time. Give only one"
                )
        return [
            replace(machine, **{field: values[row] for field, values in columns.items() if values[row] is not None})
            for row, machine in enumerate(machines)
        ]

    def _needs_arguments(self, name: str) -> InputError:
        return InputError(
            f"{name} is a job table: give {argument('machines')} and {argument('capacity')}, as in "
            f"{argument('machines', 3)} {argument('capacity', 4)}, or a table of machines with {argument('shop')}"
        )

    def _capacity(self, sheet: Sheet, machines: list[Machine], of_families: list[Any], name: str) -> float | None:
        lacking = [row for row, machine in enumerate(machines) if machine.capacity is None]
        if self.options.capacity is not None or not lacking:
            return self.options.capacity
        if None not in of_families:
            return max(of_families)
        if not len(sheet):
            raise self._needs_arguments(name)
        where = sheet.table.where(lacking[0], "capacity")
        raise InputError(f"{where}: {machines[lacking[0]].name} has no capacity. Give one, or {argument('capacity')}")

    def _downtime(self, machines: Collection[str], clock: Clock | None, unit: str | None) -> Mapping[str, list]:
        sheet = self._sheet("downtime")
        starts, ends = sheet.moments("start", clock, unit, required=True), sheet.moments("end", clock, unit)
        stops = defaultdict(list)
        for row, (text, start, end) in enumerate(zip(sheet.names("machine", required=True), starts, ends, strict=True)):
            first, last = (sheet.table.cells[field][row] for field in ("start", "end"))
            if end is not None and end < start:
                raise InputError(f"{sheet.table.where(row, 'end')}: the end {last} is before the start {first}")
            if last == "":
                warn(f"{sheet.table.where(row, 'end')}: no end, so {text} stays down. Write 'never' to confirm")
            elif clock and end is not None and _is_bare_date(first) and _is_bare_date(last):
                warn(f"{sheet.table.where(row, 'end')}: the stop ends at 00:00. To include that day, give the next")
            for name in split_list(text, machines) or machines:
                if name not in machines:
                    raise InputError(f"{sheet.table.where(row, 'machine')}: {unknown('machine', name, machines)}")
                stops[name].append((start, math.inf if end is None else end))
        return stops

    def _check_families(self, of_jobs: Collection[str], listed: Collection[str], *tables: Mentions) -> None:
        """A plant has families with no job today. Only its table of families can tell those from slips of the pen."""
        known = dict.fromkeys([*of_jobs, *listed, ANY_FAMILY])
        strangers = {name: where for table in reversed(tables) for name, where in reversed(table) if name not in known}
        for name, where in reversed(strangers.items()):
            if listed or _looks_like(name, known):
                advice = "If it is a family without jobs, list it in the table families"
                raise InputError(f"{where}: {unknown('family', name, list(known)[:-1])}. {advice}")
        if strangers:
            name, where = strangers.popitem()
            warn(f"{where}: no job has the family {some([name, *strangers])}. A table of families would confirm it")
        if listed and (unlisted := [family for family in of_jobs if family not in listed]):
            warn(f"{self.families.table.source} lacks the family {some(unlisted)}, so it has no capacity of its own")


def _constraint_column(
    sheet: Sheet,
    declared: Constraint,
    clock: Clock | None,
    unit: str | None,
    machines: Collection[str],
    families: Collection[str],
) -> list[Any]:
    """Read a machine constraint's value for each row of the table of machines, with None for an empty cell."""
    if declared.kind is Kind.NUMBER:
        return sheet.numbers(declared.name, declared.check)
    if declared.kind is Kind.DURATION:
        return sheet.durations(declared.name, unit)
    if declared.kind is Kind.TIME:
        return sheet.moments(declared.name, clock, unit)
    known = machines if declared.kind is Kind.MACHINES else families
    return [split_list(text, known) for text in sheet.names(declared.name)]


def _is_bare_date(cell: Any) -> bool:
    """A workbook does not tell a date from its midnight."""
    return cell.time() == time() if isinstance(cell, datetime) else has_no_time(cell)


def _looks_like(name: str, known: Collection[str]) -> bool:
    """Names that differ by a number, as P1-100 and P1-101 do, are meant to."""
    alike = [other.casefold() for other in known if re.findall(r"\d+", other) == re.findall(r"\d+", name)]
    return bool(get_close_matches(name.casefold(), alike, 1, 0.8))


def _mentions(sheet: Sheet, machines: list[Machine]) -> Mentions:
    mentions: Mentions = []
    for row, machine in enumerate(machines[: len(sheet)]):
        mentions += [(str(name), sheet.table.where(row, "families")) for name in machine.families or ()]
        if machine.initial_family is not None:
            mentions.append((str(machine.initial_family), sheet.table.where(row, "initial_family")))
    return mentions


def _with_hours(
    sheet: Sheet, machines: list[Machine], columns: dict[str, Any], clock: Clock | None, longest_setup: float
) -> list[Machine]:
    shifts = sheet.read("hours", read_hours)
    if clock is None:
        where = sheet.table.where(next(row for row, own in enumerate(shifts) if own), "hours")
        raise InputError(f"{where}: weekly hours need dates, and the job table has plain numbers")
    if isinstance(clock.origin.tzinfo, timezone) and clock.origin.utcoffset():
        warn(f"weekly hours keep the offset {clock.origin:%z} when the clocks change. Give {argument('timezone')}")
    week = WEEK.total_seconds() / SECONDS_IN[clock.unit]
    work = sum(columns["processing_time"]) + longest_setup * len(columns["processing_time"])
    changed = []
    for machine, own in zip(machines, shifts, strict=True):
        if own:
            open_share = sum((end - begin for begin, end in own), 0 * WEEK) / WEEK
            last_stop = max((end for _, end in machine.downtime if end < math.inf), default=0.0)
            wait = max(machine.free_at, last_stop, *columns.get("release", ()))
            weeks = _SPARE_WEEKS + math.ceil((wait + 2 * work / machine.speed / open_share / len(machines)) / week)
            closed = downtime_between(own, clock, 0.0, min(weeks, _MAX_WEEKS))
            machine = replace(machine, downtime=(*machine.downtime, *closed))
        changed.append(machine)
    return changed
