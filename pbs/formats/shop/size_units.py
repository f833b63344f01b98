"""Reading sizes and capacities with their units, and bringing them all into one unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, collect_problems, note, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.number_formats import shown_unit
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import COUNT, PERCENT, RATE, Unit, convert, size_unit_in
from pbs.model.value_checks import positive

Quantity = tuple[float, Unit | None]

_MIN_LIKELY_PERCENTAGE = 20  # Beside percentages, a smaller number may count whole loads or trays.
_CLEAR_SPELLINGS = {"ton": "t, short ton or long ton", "gal": "US gal, imp gal or l", "cwt": "kg or lb"}


@dataclass
class Amounts:
    """The sizes or capacities of one column or option. An empty cell has neither a value nor a unit."""

    label: str  # What a message calls them.
    values: list[Any]
    units: list[Unit | None]
    # A spreadsheet stores the 60% that it shows as 0.6. These rows have no unit, unless others are in percent.
    fraction_rows: frozenset[int] = frozenset()

    @classmethod
    def of_column(cls, table: Table, field: str, quantities: Sequence[Quantity | None]) -> "Amounts":
        """Give each of a column's quantities the unit of its own cell, or else that of the header."""
        header = table.headers.get(field, field)
        header_unit = size_unit_in(header)
        values = [quantity and quantity[0] for quantity in quantities]
        fractions = frozenset(row for row, cell in enumerate(table.cells.get(field, ())) if shown_unit(cell) == PERCENT)
        units = [
            quantity[1] or header_unit if quantity and row not in fractions else None
            for row, quantity in enumerate(quantities)
        ]
        return cls(f"{header!r} in {table.source}", values, units, fractions)

    @classmethod
    def of_option(cls, options: ReadOptions) -> "Amounts":
        """Return the option ``capacity``, which is a number or a text such as "600 kg"."""
        label = argument("capacity", options.capacity)
        if not isinstance(options.capacity, str):
            return cls(label, [options.capacity], [None])
        try:
            value, unit = CellReader(None, options).numbers.quantity(options.capacity.strip())
        except CellError as error:
            raise InputError(f"{label} {error}. Give a number, alone or with a unit, as in '600 kg'") from None
        return cls(label, [positive(label, value)], [unit])

    @property
    def distinct_units(self) -> list[Unit | None]:
        """The units of the values. None is among them if a value has no unit."""
        units = {id(unit): unit for value, unit in zip(self.values, self.units, strict=True) if value is not None}
        return list(dict.fromkeys(units.values()))

    def in_unit(self, target: Unit | None) -> list[Any]:
        """Return the values in the unit that ``common_unit`` has chosen."""
        if target and target.name == PERCENT and self.fraction_rows:
            return [
                round(100 * value, 10) if row in self.fraction_rows else value for row, value in enumerate(self.values)
            ]
        if target is None or not any(_needs_conversion(unit, target) for unit in self.distinct_units):
            return self.values
        return [
            convert(value, unit, target) if unit and _needs_conversion(unit, target) and math.isfinite(value) else value
            for value, unit in zip(self.values, self.units, strict=True)
        ]


def common_unit(all_amounts: Sequence[Amounts]) -> Unit | None:
    """Return the first unit that any of the amounts has. Raise an error if another cannot be converted into it."""
    labels: dict[Unit | None, str] = {}  # Where each unit first occurs.
    for amounts in all_amounts:
        for unit in amounts.distinct_units:
            labels.setdefault(unit, amounts.label)
    units = sorted(filter(None, labels), key=lambda unit: unit.kind is None)
    if not _fractions_need_percent(all_amounts):
        units = [unit for unit in units if unit.name != PERCENT]
    if not units:
        return None
    target, *others = units
    if target.kind == RATE:
        warn(f"{labels[target]} is a rate, and is read as the load of one batch. Give that load, with its own unit")

    with collect_problems() as problems:
        for unit in others:
            both = f"{labels[unit]} is in {unit.name}, and {labels[target]} is in {target.name}"
            problems.attempt(_check_pair, unit, target, both)
        converted = [unit.name for unit in others if _needs_conversion(unit, target)]
        if converted and None in labels:
            problems.add(
                f"{labels[None]} has numbers without a unit, while other sizes and capacities are in {target.name} "
                f"and in {converted[0]}. Give their unit too"
            )
    if converted:
        note(f"sizes and capacities in {', '.join(converted)} are converted into {target.name}")
    return target


def _fractions_need_percent(all_amounts: Sequence[Amounts]) -> bool:
    """Return False if a spreadsheet's percentages already go with the other numbers. Warn if they may go with none."""
    with_fractions = [amounts for amounts in all_amounts if amounts.fraction_rows]
    if not with_fractions:
        return True
    others = [amounts for amounts in all_amounts if not amounts.fraction_rows]
    for amounts in others:
        largest = max((value for value in amounts.values if value is not None and math.isfinite(value)), default=0)
        is_percent = any(unit and unit.name == PERCENT for unit in amounts.distinct_units)
        if is_percent and largest > 1:
            return True
        if largest >= _MIN_LIKELY_PERCENTAGE:
            warn(
                f"{with_fractions[0].label} shows percentages, so 100% is read as 1, while {amounts.label} has "
                f"{largest:g}. Give both in percent, or both as plain numbers"
            )
    return any(len(amounts.distinct_units) > 1 for amounts in with_fractions)


def _needs_conversion(unit: Unit | None, target: Unit) -> bool:
    if unit is None or unit == target or unit.kind != target.kind:
        return False
    return len(unit.sizes) == len(target.sizes) == 1


def _check_pair(unit: Unit, target: Unit, both: str) -> None:
    """Refuse two units that cannot be compared, and warn if they are merely taken to be the same."""
    if unit.kind is None or unit.kind == target.kind == COUNT:
        warn(f"{both}. They are taken to be the same. If they are, spell them alike, and if not, convert the numbers")
    elif unit.kind != target.kind or not unit.is_measure:
        raise InputError(f"{both}. These cannot be converted: give sizes and capacities in units of one kind")
    elif not _needs_conversion(unit, target):
        ambiguous, other = (unit, target) if len(unit.sizes) > 1 else (target, unit)
        advice = f"There is more than one {ambiguous.name}: write {_CLEAR_SPELLINGS[ambiguous.name]}"
        if other.sizes[0] not in ambiguous.sizes:
            raise InputError(f"{both}. {advice}")
        warn(f"{both}. They are taken to be the same. {advice}")


def plain_capacity(options: ReadOptions) -> float | None:
    """Return the option ``capacity`` as a number, for an instance whose sizes have no unit."""
    capacity: float | None = Amounts.of_option(options).values[0]
    return capacity
