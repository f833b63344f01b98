"""The table of set-ups: one row a pair of families, or a from-to matrix of times."""

from collections.abc import Collection

from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.sheet import FIELDS, Sheet
from pbs.formats.tables.cells import Cells
from pbs.formats.tables.headers import UNITS, candidates, remark_in, split_header
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.table import Table
from pbs.model.names import ANY_FAMILY
from pbs.model.setup import Setup
from pbs.model.value_checks import not_negative

Mentions = list[tuple[str, str]]  # each name of a family, and where it stands


def read_setups(
    grid: Grid, options: ReadOptions, machines: Collection[str], unit: str | None
) -> tuple[list[Setup], Mentions]:
    if grid.rows and not any({"from", "to"} <= candidates(row, FIELDS["setups"], {}).keys() for _, row in grid.head):
        return _read_matrix(grid, options, unit)
    sheet = Sheet.of(grid, "setups", options)
    if len(sheet) and not sheet.table.cells.keys() & {"time", "cost"}:
        raise InputError(f"{grid.source}: set-ups need a column time or cost")
    befores, afters = sheet.names("from", required=True), sheet.names("to", required=True)
    owners = [None if name == ANY_FAMILY else name for name in sheet.names("machine")]
    owners = sheet.known("machine", owners, "machine", machines)
    rows = zip(befores, afters, sheet.durations("time", unit), sheet.numbers("cost", not_negative), owners, strict=True)
    setups: dict[tuple, Setup] = {}
    for row, (before, after, time, cost, machine) in enumerate(rows):
        setup = Setup(before, after, time or 0.0, cost or 0.0, machine)
        if setups.setdefault((before, after, machine), setup) != setup:
            where = sheet.table.where(row, "from")
            raise InputError(f"{where}: the set-up from {before} to {after} is given twice, with different values")
    sides = (("from", befores), ("to", afters))
    return list(setups.values()), [
        (name, sheet.where(side)(row)) for side, names in sides for row, name in enumerate(names)
    ]


def _read_matrix(grid: Grid, options: ReadOptions, unit: str | None) -> tuple[list[Setup], Mentions]:
    """Rows are the family before, and columns the one after. An empty cell or a dash is no set-up."""
    name = Cells(Table(grid.source, grid.row_word, [], {}, {}, {}, [], grid.separator), options).name
    for at, (_, header) in enumerate(grid.head):
        body = grid.rows[at + 1 :]
        first = min((next(place for place, cell in enumerate(row) if cell != "") for _, row in body), default=0)
        columns = {place: name(cell) for place, cell in enumerate(header) if place > first and cell != ""}
        befores = [name(row[first]) for _, row in body]
        if columns and sorted(columns.values()) == sorted(set(befores)) == sorted(befores):
            break
    else:
        raise InputError(
            f"{grid.source}: set-ups need the columns from and to, or a square matrix with the same families along its "
            "top and down its side"
        )
    # The unit may stand in the corner, or in a title.
    remarks = [str(cell) for _, row in grid.rows[: at + 1] for cell in row[: first + 1]]
    units = (UNITS.get(text.casefold()) or split_header(text)[1] or UNITS.get(remark_in(text)) for text in remarks)
    own_unit = next(filter(None, units), None)
    for number, row in body:
        if any(cell != "" for place, cell in enumerate(row) if place != first and place not in columns):
            raise InputError(f"{grid.source}, {grid.row_word} {number}: a time stands under no family")

    fields = {place: f"the time to {after}" for place, after in columns.items()}
    cells = {field: [row[place] if place < len(row) else "" for _, row in body] for place, field in fields.items()}
    cells = {field: ["" if cell in ("-", "–", "—") else cell for cell in column] for field, column in cells.items()}
    headers = dict.fromkeys(cells, f"time ({own_unit})" if own_unit else "time")
    numbers = [number for number, _ in body]
    table = Table(grid.source, grid.row_word, numbers, cells, headers, {}, [], grid.separator, names_cells=True)
    table.places = {field: place for place, field in fields.items()} | {"from": first}
    sheet = Sheet(table, options)
    setups = [
        Setup(before, after, time)
        for place, after in columns.items()
        for before, time in zip(befores, sheet.durations(fields[place], unit), strict=True)
        if time is not None
    ]
    return setups, [(before, table.where(row, "from")) for row, before in enumerate(befores)]
