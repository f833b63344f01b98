"""Reading the table of machines, apart from their calendars."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, Problems
from pbs.formats.machine_list import build_machines
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.family_columns import guess_family_columns
from pbs.formats.shop.setup_reader import FamilyMentions
from pbs.formats.shop.shop_fields import MACHINE_COLUMNS
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.shop.speeds import read_speeds
from pbs.formats.tables.name_lists import split_names
from pbs.formats.tables.name_matching import NameMatcher
from pbs.model.clock import Clock
from pbs.model.constraint import Constraint, Kind
from pbs.model.machine import Machine
from pbs.text import short_list


class MachineReader:
    """Reads the machines of a table. ``families`` has the names of all known families."""

    def __init__(
        self, table: ShopTable, options: ReadOptions, clock: Clock | None, unit: str | None, families: Collection[str]
    ) -> None:
        self.table = table
        self.options = options
        self.clock = clock
        self.unit = unit
        self.families = families

    def read(self, capacities: list[Any], problems: Problems) -> list[Machine]:
        """Return the machines, with the given capacities.

        A column with bad cells is added to ``problems`` and left out, so that the other tables can still be checked.
        """
        table = self.table
        guess_family_columns(table.table, self.families)
        names = problems.attempt(table.unique_names, "machine") or self._stand_in_names()
        readers = {field: declared for field, declared in MACHINE_COLUMNS.items() if field != "capacity"}
        columns = {field: problems.attempt(self._read_constraint, readers[field], names or ()) for field in readers}
        columns["capacity"] = capacities
        columns["initial_family"] = problems.attempt(self._read_initial_families)
        free_times = problems.attempt(table.times, "free_at", self.clock, self.unit)
        if names is None:
            return []

        machines = build_machines(names, self.options, self.clock, self.unit)
        plan_start = machines[0].free_at
        with problems.checking():
            machines = self._machines_from_option(names) or machines
        if free_times:
            columns["free_at"] = [None if free_at is None else max(free_at, plan_start) for free_at in free_times]
            for row, (machine, free_at) in enumerate(zip(machines, columns["free_at"] or (), strict=True)):
                if machine.free_at > plan_start and free_at not in (None, machine.free_at):
                    problems.add(
                        f"{table.where(row, 'free_at')}: {argument('machines')} gives {machine.name} another free "
                        "time. Give it in only one place"
                    )
        given = {field: values for field, values in columns.items() if values}
        return [
            replace(machine, **{field: values[row] for field, values in given.items() if values[row] is not None})
            for row, machine in enumerate(machines)
        ]

    def _stand_in_names(self) -> list[str] | None:
        """Return distinct names although some are repeated, so that the other tables can still be checked."""
        names = Problems().attempt(self.table.names, "machine", required=True)
        if names is None:
            return None
        table = self.table.table
        distinct: dict[str, None] = {}
        for name, number in zip(names, table.numbers, strict=True):
            distinct[f"{name} ({table.row_word} {number})" if name in distinct else name] = None
        return list(distinct)

    def _read_constraint(self, declared: Constraint, machines: Collection[str]) -> list[Any]:
        """Read a machine constraint's value for each row, with None for an empty cell."""
        table = self.table
        if declared.name == "speed":
            return read_speeds(table)
        if declared.kind is Kind.NUMBER:
            return table.numbers(declared.name, declared.check)
        if declared.kind is Kind.DURATION:
            return table.durations(declared.name, self.unit)
        if declared.kind is Kind.TIME:
            return table.times(declared.name, self.clock, self.unit)
        known = machines if declared.kind is Kind.MACHINES else self.families
        texts = table.names(declared.name)
        names_in = {text: split_names(text, known) for text in dict.fromkeys(texts)}
        return [names_in[text] for text in texts]

    def _read_initial_families(self) -> list[Any]:
        matcher = NameMatcher(self.families)
        return [name and matcher.find(name) for name in self.table.names("initial_family")]

    def _machines_from_option(self, names: list[str]) -> list[Machine] | None:
        """Return the machines that the option ``machines`` names, in the order of the table's ``names``.

        Return None if the option is absent or merely counts the table's machines. Raise an error if the two disagree.
        """
        option = self.options.machines
        if option is None:
            return None
        machines = build_machines(option, self.options, self.clock, self.unit)
        by_name = {str(machine.name): machine for machine in machines}
        if str(option).strip() == str(len(names)):
            return None
        if by_name.keys() != set(names):
            raise InputError(
                f"{argument('machines', option)} does not go with {self.table.table.source}, which lists "
                f"{short_list(names)}. Leave it out, or name the same machines"
            )
        return [by_name[name] for name in names]


def family_mentions(table: ShopTable, machines: list[Machine]) -> FamilyMentions:
    """Return the families that the table of machines names, each with its cell."""
    mentions: FamilyMentions = []
    for row, machine in enumerate(machines[: len(table)]):
        if machine.families:
            where = table.where(row, "families")
            mentions += [(str(name), where) for name in machine.families]
        if machine.initial_family is not None:
            mentions.append((str(machine.initial_family), table.where(row, "initial_family")))
    return mentions
