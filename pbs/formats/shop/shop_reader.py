"""Reading a shop's tables, and combining them with its jobs into an instance."""

import re
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown_name_error, warn
from pbs.formats.machine_list import build_machines, start_of_plan, with_default_start
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.calendar_reader import CalendarReader
from pbs.formats.shop.setup_reader import FamilyMentions, read_setups
from pbs.formats.shop.shop_fields import MACHINE_COLUMNS
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.shop.table_sources import TableSources
from pbs.formats.tables.cell_reader import split_names
from pbs.formats.tables.read_table import Grid
from pbs.model.clock import Clock
from pbs.model.constraint import Constraint, Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.objective import TERMS, objective_of
from pbs.model.validation import Where
from pbs.model.value_checks import not_negative
from pbs.text import short_list

DEFAULT_FAMILY = "1"  # The family of all jobs, if the job table has no column for it.

_MISSPELLING_SIMILARITY = 0.8  # A name this similar to a known family, on difflib's scale, is taken for a misspelling.


class ShopReader:
    """Reads everything about an instance except its jobs, from a shop's tables and from the options.

    A table that ``sources`` lacks is read as empty. Without ``sources``, the options alone describe the shop.
    """

    def __init__(self, sources: TableSources | None, options: ReadOptions) -> None:
        self.sources = sources or TableSources({}, [])
        self.options = options

    def _read_grid(self, kind: str) -> Grid:
        if kind not in self.sources.loaders:
            return Grid(f"the table {kind}", "row", [])
        grid = self.sources.loaders[kind]()
        if not grid.rows:  # A failed export may leave such a file.
            warn(f"{grid.source} is empty, without even a header")
        return grid

    def _read_table(self, kind: str) -> ShopTable:
        return ShopTable.from_grid(self._read_grid(kind), kind, self.options)

    @cached_property
    def family_table(self) -> ShopTable:
        return self._read_table("families")

    @cached_property
    def objective(self) -> dict[str, float]:
        """Return the factor of each term. The option ``objective`` overrides the table."""
        if self.options.objective is not None:
            return objective_of(self.options.objective)
        table = self._read_table("objective")
        if not len(table):
            return objective_of(None)
        terms = table.match_names("term", table.unique_names("term"), TERMS)
        table.names("factor", required=True)  # This refuses an empty cell, which ``numbers`` would accept.
        factors = table.numbers("factor", not_negative)
        return objective_of(dict(zip(terms, factors, strict=True)))

    def family_times(self, unit: str | None) -> dict[str, float | None]:
        """Return the processing time of each family in the table of families, or None where it gives none."""
        families = self.family_table.unique_names("family")
        return dict(zip(families, self.family_table.durations("processing_time", unit), strict=True))

    def _family_capacities(self) -> dict[str, float | None]:
        families = self.family_table.unique_names("family")
        return dict(zip(families, self.family_table.numbers("capacity"), strict=True))

    def build_instance(
        self, columns: dict[str, Any], name: str, where: Where, clock: Clock | None, unit: str | None
    ) -> Instance:
        """Return the instance that has this shop and the jobs in ``columns``.

        The times in ``columns`` must already be numbers on the instance's time axis. A list of names, such as a job's
        eligible machines, is still one text. ``where`` gives the location of a job for error messages.
        """
        machine_table = self._read_table("machines")
        job_families = dict.fromkeys(columns.get("family", [DEFAULT_FAMILY]))
        family_capacities = self._family_capacities()
        all_families = job_families.keys() | family_capacities.keys()

        machines = self._read_machines(machine_table, name, clock, unit, all_families)
        machine_names = dict.fromkeys(map(_trimmed_name, machines))

        setups, setup_mentions = read_setups(self._read_grid("setups"), self.options, machine_names, unit)
        mentions = _family_mentions(machine_table, machines) + setup_mentions
        self._check_family_names(job_families, family_capacities.keys(), mentions)
        _split_name_lists(columns, machine_names, job_families)

        calendar_reader = CalendarReader(machine_table, self._read_table, clock, unit)
        machines, weekly_hours = calendar_reader.add_calendars(machines, columns, setups)

        job_family_capacities = [family_capacities.get(family) for family in job_families]
        instance = Instance.from_columns(
            columns,
            machines,
            self._common_capacity(machine_table, machines, job_family_capacities, name),
            name,
            where,
            setups=setups,
            family_capacity={family: limit for family, limit in family_capacities.items() if limit},
            objective=self.objective,
        )
        start = start_of_plan(self.options, clock, unit)
        instance = instance.with_source(clock=clock, time_unit=unit, start=start, weekly_hours=weekly_hours)
        return with_default_start(instance, self.options, machine_table.table.cells.get("free_at", ()))

    def _read_machines(
        self, table: ShopTable, source: str, clock: Clock | None, unit: str | None, families: Collection[str]
    ) -> list[Machine]:
        """Return the machines of the table of machines, or those of the option ``machines`` if the table is empty."""
        if not len(table):
            if self.options.machines is None:
                raise _missing_machines_error(source)
            return build_machines(self.options.machines, self.options, clock, unit)

        names = table.unique_names("machine")
        machines = build_machines(names, self.options, clock, unit)
        plan_start = machines[0].free_at
        machines = self._machines_from_option(table, names, clock, unit) or machines

        columns = {
            field: _read_constraint_column(table, declared, clock, unit, names, families)
            for field, declared in MACHINE_COLUMNS.items()
        }
        columns["initial_family"] = table.names("initial_family")
        free_times = table.times("free_at", clock, unit)
        columns["free_at"] = [None if free_at is None else max(free_at, plan_start) for free_at in free_times]

        for row, machine in enumerate(machines):
            if machine.free_at > plan_start and columns["free_at"][row] not in (None, machine.free_at):
                raise InputError(
                    f"{table.where(row, 'free_at')}: {argument('machines')} gives {machine.name} another free time. "
                    "Give it in only one place"
                )
        return [
            replace(machine, **{field: values[row] for field, values in columns.items() if values[row] is not None})
            for row, machine in enumerate(machines)
        ]

    def _machines_from_option(
        self, table: ShopTable, names: list[str], clock: Clock | None, unit: str | None
    ) -> list[Machine] | None:
        """Return the machines that the option ``machines`` names, in the order of the table's ``names``.

        Return None if the option is absent or merely counts the table's machines. Raise an error if the two disagree.
        """
        option = self.options.machines
        if option is None:
            return None
        by_name = {str(machine.name): machine for machine in build_machines(option, self.options, clock, unit)}
        if str(option).strip() == str(len(names)):
            return None
        if by_name.keys() != set(names):
            raise InputError(
                f"{argument('machines', option)} does not go with {table.table.source}, which lists "
                f"{short_list(names)}. Leave it out, or name the same machines"
            )
        return [by_name[name] for name in names]

    def _common_capacity(
        self, table: ShopTable, machines: list[Machine], family_capacities: list[Any], source: str
    ) -> float | None:
        """Return the capacity of the machines that have none of their own.

        It comes from the option ``capacity``. Failing that, it is enough if every family with jobs has a capacity.
        """
        rows_without = [row for row, machine in enumerate(machines) if machine.capacity is None]
        if self.options.capacity is not None or not rows_without:
            return self.options.capacity
        if None not in family_capacities:
            return max(family_capacities)
        if not len(table):
            raise _missing_machines_error(source)
        row = rows_without[0]
        raise InputError(
            f"{table.where(row, 'capacity')}: {machines[row].name} has no capacity. Give one, or {argument('capacity')}"
        )

    def _check_family_names(
        self, job_families: Collection[str], listed_families: Collection[str], mentions: FamilyMentions
    ) -> None:
        """Check the families that the tables of machines and set-ups mention.

        A family without jobs may be real, or a misspelling. With a table of families, any name that it lacks is an
        error. Without one, a name is an error only if it resembles a known one, and otherwise gets a warning.
        """
        known = dict.fromkeys([*job_families, *listed_families, ANY_FAMILY])
        # Going backwards leaves each unknown name with the location of its first mention.
        location_of = {name: where for name, where in reversed(mentions) if name not in known}
        for name, where in reversed(location_of.items()):
            if listed_families or _may_be_misspelt(name, known):
                advice = "If it is a family without jobs, list it in the table families"
                raise InputError(f"{where}: {unknown_name_error('family', name, list(known)[:-1])}. {advice}")
        if location_of:
            name, where = location_of.popitem()
            names = short_list([name, *location_of])
            warn(f"{where}: no job has the family {names}. If the name is right, list it in the table 'families'")

        unlisted = [family for family in job_families if family not in listed_families]
        if listed_families and unlisted:
            source = self.family_table.table.source
            warn(f"{source} lacks the family {short_list(unlisted)}, so it has no capacity of its own")


def _missing_machines_error(source: str) -> InputError:
    return InputError(
        f"{source} is a job table: give {argument('machines')} and {argument('capacity')}, as in "
        f"{argument('machines', 3)} {argument('capacity', 4)}, or a table of machines with {argument('shop')}"
    )


def _trimmed_name(machine: Machine) -> str:
    return str(machine.name).strip()


def _split_name_lists(columns: dict[str, Any], machines: Collection[str], families: Collection[str]) -> None:
    """Replace the text of each job constraint that lists machines or families by a tuple of names."""
    for field, declared in JOB_CONSTRAINTS.items():
        if declared.is_name_list and field in columns:
            known = machines if declared.kind is Kind.MACHINES else families
            names_in = {text: split_names(text, known) for text in set(columns[field])}
            columns[field] = [names_in[text] for text in columns[field]]


def _read_constraint_column(
    table: ShopTable,
    declared: Constraint,
    clock: Clock | None,
    unit: str | None,
    machines: Collection[str],
    families: Collection[str],
) -> list[Any]:
    """Read a machine constraint's value for each row of the table of machines, with None for an empty cell."""
    if declared.kind is Kind.NUMBER:
        return table.numbers(declared.name, declared.check)
    if declared.kind is Kind.DURATION:
        return table.durations(declared.name, unit)
    if declared.kind is Kind.TIME:
        return table.times(declared.name, clock, unit)
    known = machines if declared.kind is Kind.MACHINES else families
    return [split_names(text, known) for text in table.names(declared.name)]


def _may_be_misspelt(name: str, known: Collection[str]) -> bool:
    """Return whether a name resembles a known one. Names with different numbers, like P1-100 and P1-101, never do."""
    numbers = re.findall(r"\d+", name)
    comparable = [other.casefold() for other in known if re.findall(r"\d+", other) == numbers]
    return bool(get_close_matches(name.casefold(), comparable, n=1, cutoff=_MISSPELLING_SIMILARITY))


def _family_mentions(table: ShopTable, machines: list[Machine]) -> FamilyMentions:
    """Return the families that the table of machines names, each with its cell."""
    mentions: FamilyMentions = []
    for row, machine in enumerate(machines[: len(table)]):
        mentions += [(str(name), table.where(row, "families")) for name in machine.families or ()]
        if machine.initial_family is not None:
            mentions.append((str(machine.initial_family), table.where(row, "initial_family")))
    return mentions
