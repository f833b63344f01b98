"""Reading the table of set-ups, which has either one row per pair of families or a from-to matrix of times."""

from collections.abc import Collection
from typing import Any, NamedTuple

from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.shop_fields import SHOP_FIELDS
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.headers import UNITS, find_candidate_columns, text_in_brackets, unit_in
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.table import Table
from pbs.model.names import ANY_FAMILY
from pbs.model.setup import Setup
from pbs.model.value_checks import not_negative

FamilyMentions = list[tuple[str, str]]  # The name of a family, and the location of a cell that has it.

_DASHES = ("-", "–", "—")


class _MatrixLayout(NamedTuple):
    """Where the families of a set-up matrix are in its grid."""

    header_row: int  # The index of the row that names the families after the set-up.
    label_column: int  # The index of the column that names the families before the set-up.
    from_families: list[str]  # The family of each row under the header.
    to_families: dict[int, str]  # The family of each column, by index.


def read_setups(
    grid: Grid, options: ReadOptions, machines: Collection[str], unit: str | None
) -> tuple[list[Setup], FamilyMentions]:
    """Return the set-ups, and the families that they mention. A table without columns from and to is a matrix."""
    if grid.rows and not any(_has_from_and_to(row) for _, row in grid.head):
        return _read_matrix(grid, options, unit)
    return _read_pairs(grid, options, machines, unit)


def _has_from_and_to(row: list[Any]) -> bool:
    fields = find_candidate_columns(row, SHOP_FIELDS["setups"], {})
    return "from" in fields and "to" in fields


def _read_pairs(
    grid: Grid, options: ReadOptions, machines: Collection[str], unit: str | None
) -> tuple[list[Setup], FamilyMentions]:
    """Read a table with one set-up per row. A row may be repeated, but not contradicted."""
    table = ShopTable.from_grid(grid, "setups", options)
    if len(table) and not table.table.cells.keys() & {"time", "cost"}:
        raise InputError(f"{grid.source}: set-ups need a column time or cost")
    from_families = table.names("from", required=True)
    to_families = table.names("to", required=True)
    # The wildcard for any family also stands for any machine.
    machine_names = [None if name == ANY_FAMILY else name for name in table.names("machine")]
    machine_names = table.match_names("machine", machine_names, machines)
    times = table.durations("time", unit)
    costs = table.numbers("cost", not_negative)

    setups: dict[tuple, Setup] = {}
    rows = zip(from_families, to_families, times, costs, machine_names, strict=True)
    for row, (before, after, time, cost, machine) in enumerate(rows):
        setup = Setup(before, after, time or 0.0, cost or 0.0, machine)
        if setups.setdefault((before, after, machine), setup) != setup:
            where = table.where(row, "from")
            raise InputError(f"{where}: the set-up from {before} to {after} is given twice, with different values")
    mentions = _mentions(table, "from", from_families) + _mentions(table, "to", to_families)
    return list(setups.values()), mentions


def _mentions(table: ShopTable, field: str, families: list[str]) -> FamilyMentions:
    return [(family, table.where(row, field)) for row, family in enumerate(families)]


def _read_matrix(grid: Grid, options: ReadOptions, unit: str | None) -> tuple[list[Setup], FamilyMentions]:
    """Read a matrix with a row per family before the set-up, and a column per family after it.

    An empty cell or a dash means that there is no set-up.
    """
    layout = _find_matrix_layout(grid, options)
    table = ShopTable(_matrix_as_table(grid, layout), options)
    setups = []
    for after in layout.to_families.values():
        times = table.durations(_matrix_field(after), unit)
        for before, time in zip(layout.from_families, times, strict=True):
            if time is not None:
                setups.append(Setup(before, after, time))
    return setups, _mentions(table, "from", layout.from_families)


def _find_matrix_layout(grid: Grid, options: ReadOptions) -> _MatrixLayout:
    """Find the first row that names the same families as the first column under it, each of them once."""
    empty_table = Table(grid.source, grid.row_word, [], {}, {}, {}, [], grid.separator)
    read_name = CellReader(empty_table, options).name
    for header_row, (_, header) in enumerate(grid.head):
        body = [row for _, row in grid.rows[header_row + 1 :]]
        label_column = min(map(_first_filled_column, body), default=0)
        to_families = {
            column: read_name(cell) for column, cell in enumerate(header) if column > label_column and cell != ""
        }
        from_families = [read_name(row[label_column]) for row in body]
        are_distinct = len(set(from_families)) == len(from_families)
        if to_families and are_distinct and sorted(to_families.values()) == sorted(from_families):
            return _MatrixLayout(header_row, label_column, from_families, to_families)
    raise InputError(
        f"{grid.source}: set-ups need the columns from and to, or a square matrix with the same families along its "
        "top and down its side"
    )


def _first_filled_column(row: list[Any]) -> int:
    return next(column for column, cell in enumerate(row) if cell != "")


def _matrix_field(to_family: str) -> str:
    """Return the field of a matrix column, which is also what error messages call it."""
    return f"the time to {to_family}"


def _matrix_as_table(grid: Grid, layout: _MatrixLayout) -> Table:
    """Return the matrix as a table with one field of durations per column."""
    body = grid.rows[layout.header_row + 1 :]
    used_columns = {layout.label_column, *layout.to_families}
    for number, row in body:
        if any(cell != "" for column, cell in enumerate(row) if column not in used_columns):
            raise InputError(f"{grid.source}, {grid.row_word} {number}: a time is in a column that has no family")

    row_numbers = [number for number, _ in body]
    table = Table(grid.source, grid.row_word, row_numbers, {}, {}, {}, [], grid.separator, names_cells=True)
    table.places["from"] = layout.label_column
    unit = _matrix_unit(grid, layout)
    for column, family in layout.to_families.items():
        field = _matrix_field(family)
        cells = [row[column] if column < len(row) else "" for _, row in body]
        table.cells[field] = ["" if cell in _DASHES else cell for cell in cells]
        table.headers[field] = f"time ({unit})" if unit else "time"
        table.places[field] = column
    return table


def _matrix_unit(grid: Grid, layout: _MatrixLayout) -> str | None:
    """Return the unit of time that the matrix's corner or a title above it names, or None."""
    for _, row in grid.rows[: layout.header_row + 1]:
        for text in map(str, row[: layout.label_column + 1]):
            if unit := UNITS.get(text.casefold()) or unit_in(text) or UNITS.get(text_in_brackets(text)):
                return unit
    return None
