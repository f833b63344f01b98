"""Reading the table of set-ups, which has either one row per pair of families or a from-to matrix."""

import re
from collections.abc import Collection
from functools import partial
from typing import Any

from pbs.errors import InputError, collect_problems, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.setup_headers import fields_by_words, guess_field, has_from_and_to, holds_amounts, unit_named_in
from pbs.formats.shop.setup_marks import ALLOWED_WORDS, CROSSES, DASHES, FORBIDDEN_WORDS, mark_in, yes_or_no
from pbs.formats.shop.setup_matrix import MatrixLayout, MatrixReader, find_matrix_layouts
from pbs.formats.shop.shop_fields import SHOP_FIELDS
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import Fields, unit_in
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import confirm, is_remark, unused_columns
from pbs.model.names import ANY_FAMILY
from pbs.model.setup import Setup
from pbs.model.value_checks import not_negative

FamilyMentions = list[tuple[str, str]]  # The name of a family, and the location of a cell that has it.

_BOTH_WAYS = re.compile(r"both(?: ways| directions)?|either way|(?:two|2)[- ]way|symmetric\w*|bi-?directional|↔|<-?>")
_VALUE_FIELDS = ("time", "cost", "forbidden", "allowed")


def read_setups(
    grid: Grid, options: ReadOptions, machines: Collection[str], unit: str | None
) -> tuple[list[Setup], FamilyMentions]:
    """Return the set-ups, and the families that they mention. A table without columns from and to is a matrix."""
    if not grid.rows:
        return [], []
    layouts: list[MatrixLayout] = []
    if not any(has_from_and_to(row, SHOP_FIELDS["setups"]) for _, row in grid.head):
        layouts = list(find_matrix_layouts(grid, options))
    # Families may be called Old and New, so a square matrix goes before headers that only resemble from and to.
    square = [layout for layout in layouts if layout.is_square]
    if not square and (fields := fields_by_words(grid)):
        return _read_pairs(grid, fields, options, machines, unit)
    if not layouts:
        raise InputError(
            f"{grid.source}: set-ups need the columns from and to, or a matrix with families along its top and down "
            "its side, each of them once"
        )
    matrix = MatrixReader(grid, (square or layouts)[0], options)
    return matrix.setups(unit, machines), matrix.mentions()


def _read_pairs(
    grid: Grid, fields: Fields, options: ReadOptions, machines: Collection[str], unit: str | None
) -> tuple[list[Setup], FamilyMentions]:
    """Read a table with one set-up per row. A row may be repeated, but not contradicted."""
    table = ShopTable(grid.table(fields, options.skip_hidden, options.ignore), options)
    if not len(table):
        return [], []
    _check_columns(table.table, machines)
    time_header = table.table.headers.get("time", "")
    if not unit_in(time_header) and (header_unit := unit_named_in(time_header)):
        table.table.headers["time"] = f"{time_header} ({header_unit})"

    with collect_problems() as problems:
        columns: list[Any] = [
            problems.attempt(table.names, "from", required=True),
            problems.attempt(table.names, "to", required=True),
            problems.attempt(_read_machines, table, machines),
            problems.attempt(_read_forbidden, table),  # This takes the marks out of the times and costs.
            problems.attempt(table.durations, "time", unit),
            problems.attempt(table.numbers, "cost", not_negative),
        ]
        if None in columns:
            problems.raise_if_any()
        setups: dict[tuple, Setup] = {}
        silent_rows: dict[Setup, int] = {}  # The rows that say neither that their change is allowed, nor forbidden.
        for row, (before, after, machine, forbidden, time, cost) in enumerate(zip(*columns, strict=True)):
            setup = Setup(before, after, time or 0.0, cost or 0.0, machine, forbidden=bool(forbidden))
            if setups.setdefault((before, after, machine), setup) != setup:
                where = table.where(row, "from")
                problems.add(f"{where}: the set-up from {before} to {after} is given twice, with different values")
            if forbidden is None and ANY_FAMILY in (before, after):
                silent_rows.setdefault(setup, row)
    _warn_of_lifted_bans(table, setups, silent_rows)
    mentions = _mentions(table, "from", columns[0]) + _mentions(table, "to", columns[1])
    return list(setups.values()), mentions


def _check_columns(table: Table, machines: Collection[str]) -> None:
    """Require a column of values, and warn of each unused column that could hold some."""
    if not table.cells.keys() & set(_VALUE_FIELDS):
        unused = f", such as {next(iter(table.ignored))!r} if you rename it" if table.ignored else ""
        raise InputError(f"{table.source}: set-ups need a column time, cost or forbidden{unused}")
    for column in unused_columns(table):
        if any(_BOTH_WAYS.fullmatch(mark_in(text)) for text in (column.header, *column.texts)):
            warn(
                f"{table.source}: ignored {column.header!r}, so each row applies in one direction only. "
                f"Add a row for the way back. {confirm(column)}"
            )
            continue
        field = guess_field(column.header, column.filled)
        if is_remark(column) or not (field or _may_hold_values(column, machines)):
            continue
        if field in table.cells:
            advice = f", since {table.headers[field]!r} is the {field}. Merge the two to use both"
        else:
            advice = ". Call it time, cost, forbidden or machine to use it"
        warn(f"{table.source}: ignored {column.header!r}{advice}. {confirm(column)}")


def _may_hold_values(column: ColumnContents, machines: Collection[str]) -> bool:
    """Return whether a column could hold times, costs or machines, or could say which changes are forbidden."""
    cells = column.filled
    is_row_id = column.has_word("id nr no row") and column.is_unique
    if (holds_amounts(cells) and not is_row_id) or all(yes_or_no(cell) is not None for cell in cells):
        return True
    return any(str(cell) in machines or mark_in(cell) in FORBIDDEN_WORDS for cell in cells)


def _read_machines(table: ShopTable, machines: Collection[str]) -> list[Any]:
    """Return each row's machine, or None for all. The wildcard for any family also stands for any machine."""
    names = table.names("machine")
    for_all = {name for name in set(names) if name and name.casefold() in (ANY_FAMILY, "all", "any")} - set(machines)
    return table.match_names("machine", [None if name in for_all else name for name in names], machines)


def _read_forbidden(table: ShopTable) -> list[bool | None]:
    """Return whether each row's change is forbidden, or None if the row does not say.

    A row may say so in a column of its own, or with a word or a cross in place of its time or its cost.
    """
    answers = [_take_marks(table.table, field) for field in ("time", "cost")]
    with collect_problems() as problems:
        for field in ("forbidden", "allowed"):
            answers.append(problems.attempt(table.read, field, partial(_is_forbidden, field)) or [None] * len(table))
        if not problems and False in answers[-1] and None in answers[-1] and True not in answers[-1]:
            where = table.where(answers[-1].index(None), "allowed")
            problems.add(f"{where}: the cell is empty, and no row says no. Is this change allowed? Write yes or no")
        result = []
        for row, row_answers in enumerate(zip(*answers, strict=True)):
            given = set(row_answers) - {None}
            if len(given) > 1:
                problems.add(f"{table.where(row, 'from')}: the row says that the change is both allowed and forbidden")
            result.append(given.pop() if given else None)
    return result


def _take_marks(table: Table, field: str) -> list[bool | None]:
    """Empty those cells of a field that hold a mark or a dash, and return True for each row that its mark forbids."""
    cells = table.cells.get(field, [""] * len(table.numbers))
    forbidden: list[bool | None] = []
    for row, cell in enumerate(cells):
        mark = mark_in(cell)
        is_forbidden = mark in FORBIDDEN_WORDS or mark in CROSSES
        forbidden.append(is_forbidden or None)
        if is_forbidden or mark in DASHES:
            cells[row] = ""
    return forbidden


def _is_forbidden(field: str, cell: Any) -> bool:
    """Return whether a cell of the column forbidden, or of the column allowed, forbids the change."""
    mark = mark_in(cell)
    if mark in ALLOWED_WORDS or mark in FORBIDDEN_WORDS:
        return mark in FORBIDDEN_WORDS
    answer = yes_or_no(cell)
    if answer is None:
        raise CellError("is neither yes nor no")
    return answer == (field == "forbidden")


def _warn_of_lifted_bans(table: ShopTable, setups: dict[tuple, Setup], silent_rows: dict[Setup, int]) -> None:
    """Warn if a row with a wildcard outranks a forbidden change that it does not name, as a machine's *,* does."""
    bans = [setup for setup in setups.values() if setup.forbidden]
    for general, row in silent_rows.items():
        for ban in bans:
            before = _common_name(general.before, ban.before)
            after = _common_name(general.after, ban.after)
            if before is None or after is None or ban.machine not in (None, general.machine):
                continue
            is_unnamed = (before, after) != (general.before, general.after)
            if is_unnamed and _rank(general) > _rank(ban) and (before, after, general.machine) not in setups:
                on_machine = f" on {general.machine}" if general.machine else ""
                warn(
                    f"{table.where(row, 'from')}: this row takes precedence, and so allows the forbidden change from "
                    f"{before} to {after}. Add a row for that change{on_machine}"
                )
                break


def _common_name(one: Any, other: Any) -> Any:
    """Return the family, or the wildcard, that two names both cover, or None."""
    if one == ANY_FAMILY:
        return other
    return one if other in (one, ANY_FAMILY) else None


def _rank(setup: Setup) -> tuple[bool, bool, bool]:
    return setup.machine is not None, setup.before != ANY_FAMILY, setup.after != ANY_FAMILY


def _mentions(table: ShopTable, field: str, families: list[str]) -> FamilyMentions:
    return [(family, table.where(row, field)) for row, family in enumerate(families)]
