"""Reading all that a shop's tables and the options say about the plant, and collecting their problems."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, Problems
from pbs.formats.machine_list import build_machines
from pbs.formats.shop.calendar_reader import CalendarReader
from pbs.formats.shop.family_names import check_family_names
from pbs.formats.shop.machine_reader import MachineReader, family_mentions
from pbs.formats.shop.setup_reader import FamilyMentions, read_setups
from pbs.formats.shop.shifts import gaps_in
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.shop.shop_tables import ShopTables
from pbs.formats.shop.size_units import Amounts, common_unit
from pbs.formats.shop.table_sources import TableSources
from pbs.formats.shop.unused_shop_columns import warn_of_unused_columns
from pbs.formats.tables.name_matching import NameMatcher
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.units import Unit
from pbs.formats.tables.unused_columns import holds_quantities, unused_columns
from pbs.model.clock import Clock
from pbs.model.limits import MAX_JOB_MACHINE_PAIRS, MAX_MACHINES
from pbs.model.machine import Machine
from pbs.model.setup import Setup
from pbs.text import short_list

_MAX_UNREAD_SHOWN = 12  # An error lists this many sheets or files that may hold the machines.


class PlantReader:
    """Reads the machines, capacities, set-ups and calendars into its attributes.

    What cannot be read is added to ``problems``, and whatever depends on it is skipped. ``job_families`` is None if
    the jobs' families could not be read.
    """

    def __init__(
        self,
        tables: ShopTables,
        job_families: Collection[str] | None,
        clock: Clock | None,
        unit: str | None,
        problems: Problems,
    ) -> None:
        self.tables = tables
        self.options = tables.options
        self.job_families = job_families
        self.clock = clock
        self.unit = unit
        self.problems = problems
        self.machine_table = problems.attempt(tables.table, "machines")
        if self.machine_table is not None and len(self.machine_table) > MAX_MACHINES:
            source = self.machine_table.table.source
            raise InputError(f"{source}: there must be 1 to {MAX_MACHINES:,} machines, not {len(self.machine_table):,}")
        self.listed_families = problems.attempt(tables.listed_families)
        self.families = dict.fromkeys([*(job_families or ()), *(self.listed_families or ())])

        self.machines: list[Machine] = []
        self.setups: list[Setup] = []
        self.calendars: dict[str, Any] = {}
        self.capacity: float | None = None  # That of the machines without one of their own.
        self.size_unit: Unit | None = None
        self.family_capacities: dict[str, float | None] = {}
        self._option_capacity: float | None = None
        self._has_all_capacities = False

    @property
    def machine_names(self) -> Collection[str]:
        return dict.fromkeys(str(machine.name).strip() for machine in self.machines)

    def read(self, columns: dict[str, Any], sizes: Amounts | None, source: str) -> None:
        """Read everything, and put the ``sizes`` into ``columns``, whose jobs decide how far the calendars reach.

        ``source`` is the name of the job table.
        """
        problems = self.problems
        machine_capacities = self._read_capacities(sizes)
        if sizes:
            columns["size"] = sizes.in_unit(self.size_unit)
        with problems.checking():
            self.machines = self._read_machines(machine_capacities)
        self._refuse_too_large_a_shop(len(columns["processing_time"]))
        problems.attempt(lambda: self.tables.table("families").durations("processing_time", self.unit))

        if self.machine_table is not None and self.machines:
            mentions = family_mentions(self.machine_table, self.machines)
            mentions += problems.attempt(self._read_setups) or []
            if self.job_families is not None and self.listed_families is not None:
                source = self.tables.table("families").table.source
                problems.attempt(check_family_names, self.job_families, self.listed_families, mentions, source)
            with problems.checking():
                reader = CalendarReader(self.machine_table, self.tables.table, self.clock, self.unit)
                self.machines, self.calendars = reader.add_calendars(self.machines, columns, self.setups)
        else:  # The rows of the other tables refer to machines, so only their headers can be checked.
            for kind in sorted(self.tables.sources.loaders.keys() - {"setups", "objective"}):
                problems.attempt(self.tables.table, kind)

        self.capacity = problems.attempt(self._common_capacity, source)
        for kind, table in self.tables.built.items():
            if kind != "setups":  # Their reader has judged its own columns.
                warn_of_unused_columns(table, kind, self.machine_names, self.families)

    def _read_capacities(self, sizes: Amounts | None) -> list[Any]:
        """Choose the unit of all sizes and capacities, and return the capacity of each row of the machines' table."""
        amounts = self.tables.capacities(self.problems)
        self._has_all_capacities = None not in amounts
        self.size_unit = self.problems.attempt(common_unit, list(filter(None, [*amounts, sizes])))
        of_machines, of_option, of_families = (column.in_unit(self.size_unit) if column else [] for column in amounts)
        self._option_capacity = next(iter(of_option), None)
        self.family_capacities = dict(zip(self.listed_families or (), of_families, strict=False))
        return of_machines

    def _read_machines(self, capacities: list[Any]) -> list[Machine]:
        """Return the machines of the table of machines, or those of the option ``machines`` if the table is empty."""
        table = self.machine_table
        if table is not None and len(table):
            reader = MachineReader(table, self.options, self.clock, self.unit, self.families)
            return reader.read(capacities, self.problems)
        if table is None or self.options.machines is None:
            return []
        return build_machines(self.options.machines, self.options, self.clock, self.unit)

    def _read_setups(self) -> FamilyMentions:
        """Read the set-ups, with their families spelled as elsewhere, and return the families that they mention."""
        self.setups, mentions = read_setups(self.tables.grid("setups"), self.options, self.machine_names, self.unit)
        written = dict.fromkeys(name for name, _ in mentions)
        matcher = NameMatcher(self.families)
        respelled = {name: matcher.find(name) for name in written if matcher.find(name) != name}
        if respelled:
            self.setups = [
                replace(
                    setup,
                    before=respelled.get(str(setup.before), setup.before),
                    after=respelled.get(str(setup.after), setup.after),
                )
                for setup in self.setups
            ]
        return [(respelled.get(name, name), where) for name, where in mentions]

    def _refuse_too_large_a_shop(self, job_count: int) -> None:
        """Refuse at once what the instance would refuse only after the calendars have been laid out.

        Identical machines that always work have no such limit.
        """
        if job_count * len(self.machines) <= MAX_JOB_MACHINE_PAIRS or self.machine_table is None:
            return
        capacities = {machine.capacity for machine in self.machines} - {None}
        are_unequal = len(capacities) > 1 or any(machine.speed != 1 for machine in self.machines)
        stops = Problems().attempt(self.tables.table, "downtime")
        has_recurring_stops = stops is not None and any(stops.table.cells.get("hours", ()))
        if are_unequal or has_recurring_stops or _has_closed_hours(self.machine_table):
            raise InputError(
                f"in a shop, jobs x machines may be at most {MAX_JOB_MACHINE_PAIRS:,}, "
                f"and this one has {job_count:,} x {len(self.machines):,}"
            )

    def _common_capacity(self, source: str) -> float | None:
        """Return the capacity of the machines that have none of their own. Raise an error if any machine lacks one.

        It comes from the option ``capacity``. Failing that, it is enough if every family with jobs has a capacity.
        """
        table = self.machine_table
        if table is not None and not len(table) and self.options.machines is None:
            raise _missing_machines_error(source, self.tables.sources)
        rows_without = [row for row, machine in enumerate(self.machines) if machine.capacity is None]
        if self._option_capacity is not None or not rows_without or not self._has_all_capacities or table is None:
            return self._option_capacity
        if self.listed_families is None:
            return None
        families = self.listed_families if self.job_families is None else self.job_families
        of_families: list[Any] = [self.family_capacities.get(family) for family in families]
        if of_families and None not in of_families:
            return max(of_families)
        if not len(table):
            raise _missing_machines_error(source, self.tables.sources)

        first, *others = (str(self.machines[row].name) for row in rows_without)
        likewise = f" (likewise {short_list(others)})" if others else ""
        message = f"{table.where(rows_without[0], 'capacity')}: {first} has no capacity{likewise}. "
        message += f"Give one, or {argument('capacity')}"
        numeric = [column for column in unused_columns(table.table) if holds_quantities(column)]
        if numeric and "capacity" not in table.table.cells:
            likely = max(numeric, key=lambda column: (column.size_unit is not None, max(column.numbers)))
            message += f". If it is {likely.header!r}, call it capacity"
            table.table.left_out.append(likely.header)  # It needs no warning besides.
        raise InputError(message)


def _has_closed_hours(table: ShopTable) -> bool:
    """Return whether any machine has weekly hours that leave out a part of the week."""
    for field in ("hours", "staffed_hours"):
        for cell in dict.fromkeys(cell for cell in table.table.cells.get(field, ()) if cell != ""):
            from pbs.formats.shop.weekly_hours import parse_weekly_hours  # Its parser takes 50 ms to import.

            try:
                if gaps_in(parse_weekly_hours(cell).shifts):
                    return True
            except CellError:  # This is reported with the calendars.
                continue
    return False


def _missing_machines_error(source: str, sources: TableSources) -> InputError:
    message = (
        f"{source} is a job table: give {argument('machines')} and {argument('capacity')}, as in "
        f"{argument('machines', 3)} {argument('capacity', 4)}, or a table of machines with {argument('shop')}"
    )
    unread = [entry.name for entry in sources.unread if not source.endswith((entry.name, f"{entry.name!r}"))]
    if unread and "machines" not in sources.loaders:
        message += (
            f". The shop has no such table, and {short_list(map(repr, unread), _MAX_UNREAD_SHOWN)} went unused. "
            "Call the table of machines 'machines', and that of recipes 'families'"
        )
    return InputError(message)
