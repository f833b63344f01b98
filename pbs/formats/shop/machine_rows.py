"""The rows of a calendar table, each of which applies to some machines or to all."""

from collections import defaultdict
from collections.abc import Collection
from typing import Generic, TypeVar

from pbs.errors import collect_problems, unknown_name_error
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.name_lists import split_names

Scope = tuple[str, ...] | None  # The names of some machines, or None for all.

_Value = TypeVar("_Value")


class MachineRows(Generic[_Value]):
    """Values by machine. One that applies to all machines is stored only once."""

    def __init__(self) -> None:
        self._shared: list[_Value] = []
        self._own: dict[str, list[_Value]] = defaultdict(list)

    def add(self, scope: Scope, value: _Value) -> None:
        if scope is None:
            self._shared.append(value)
        for name in scope or ():
            self._own[name].append(value)

    def of(self, machine: str) -> tuple[_Value, ...]:
        return (*self._shared, *self._own.get(machine, ()))


def read_scopes(table: ShopTable, machines: Collection[str], required: bool) -> list[Scope]:
    """Return the machines that each row names. Unless the name is ``required``, an empty cell stands for all."""
    cells = table.names("machine", required)
    scope_of = {cell: split_names(cell, machines) for cell in set(cells)}
    with collect_problems() as problems:
        for row, cell in enumerate(cells):
            for name in scope_of[cell] or ():
                if name not in machines:
                    problems.add(f"{table.where(row, 'machine')}: {unknown_name_error('machine', name, machines)}")
    return [scope_of[cell] for cell in cells]
