"""Reading a matrix of set-ups, with a row per family before the set-up, and a column per family after it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pbs.errors import InputError, collect_problems, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.setup_headers import fields_named_in, unit_named_in, words_in
from pbs.formats.shop.setup_marks import ALLOWED_WORDS, CROSSES, DASHES, FORBIDDEN_WORDS, NO_WORDS, YES_WORDS, mark_in
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.headers import UNITS, text_in_brackets
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.table import Table
from pbs.model.setup import Setup

# What a cell says, unless it is empty.
_TIME, _YES, _NO, _CROSS, _ALLOWED, _FORBIDDEN = "time", "yes", "no", "cross", "allowed", "forbidden"
_KIND_OF_MARK = {
    mark: kind
    for kind, marks in {
        _YES: YES_WORDS,
        _NO: NO_WORDS,
        _CROSS: CROSSES,
        _ALLOWED: ALLOWED_WORDS,
        _FORBIDDEN: FORBIDDEN_WORDS,
    }.items()
    for mark in marks
}
_NOT_APPLICABLE = ("n/a", "n.a", "na")  # These may stand on the diagonal.
_WORDS_FOR_NEEDED = {"needed", "required", "necessary", "clean", "cleaning", "purge"}
_ADVICE = "Write 'forbidden' in the cells that are, and a time or 'allowed' in the others"


class MatrixLayout(NamedTuple):
    """Where the families of a set-up matrix are in its grid."""

    header_row: int  # The index of the row that names the families after the set-up.
    label_column: int  # The index of the column that names the families before the set-up.
    from_families: list[str]  # The family of each row under the header.
    to_families: dict[int, str]  # The family of each column, by index.

    @property
    def is_square(self) -> bool:
        return set(self.from_families) == set(self.to_families.values())


def find_matrix_layouts(grid: Grid, options: ReadOptions) -> Iterator[MatrixLayout]:
    """Yield each way to read a grid as a matrix, with distinct names along a row and down the first column under it.

    If they are not the same names, only titles may stand above the row. The two must then have a name in common,
    unless the corner between them is empty or says "from" and "to".
    """
    empty_table = Table(grid.source, grid.row_word, [], {}, {}, {}, [], grid.separator)
    read_name = CellReader(empty_table, options).name
    for header_row, (_, header) in enumerate(grid.head):
        body = [row for _, row in grid.rows[header_row + 1 :]]
        label_column = min(map(_first_filled_column, body), default=0)
        try:
            to_families = {
                column: read_name(cell) for column, cell in enumerate(header) if column > label_column and cell != ""
            }
            from_families = [read_name(row[label_column]) if label_column < len(row) else "" for row in body]
        except CellError:
            continue
        to_names = set(to_families.values())
        are_distinct = len(set(from_families)) == len(from_families) and len(to_names) == len(to_families)
        if not (to_families and from_families and are_distinct) or "" in from_families:
            continue
        corner = header[label_column]
        layout = MatrixLayout(header_row, label_column, from_families, to_families)
        is_labelled = corner == "" or {"from", "to"} <= set(fields_named_in(corner))
        is_under_titles = all(len(row) - row.count("") == 1 for _, row in grid.rows[:header_row])
        if layout.is_square or (is_under_titles and (is_labelled or to_names.intersection(from_families))):
            yield layout


def _first_filled_column(row: list[Any]) -> int:
    return next(column for column, cell in enumerate(row) if cell != "")


def _field(to_family: str) -> str:
    """Return the field of a matrix column, which is also what error messages call it."""
    return f"the time to {to_family}"


class MatrixReader:
    """Reads a matrix whose cells hold times, or say whether the change is allowed. An empty one means no set-up."""

    def __init__(self, grid: Grid, layout: MatrixLayout, options: ReadOptions) -> None:
        self.grid = grid
        self.layout = layout
        above = grid.rows[: layout.header_row + 1]
        self.captions = [str(cell) for _, row in above for cell in row[: layout.label_column + 1] if cell != ""]
        self.kinds: dict[tuple[int, str], str] = {}  # What each filled cell says, by its row and its column's family.
        self.table = ShopTable(self._table_of_times(), options)

    def mentions(self) -> list[tuple[str, str]]:
        """Return the families of the matrix, each with its location."""
        header_number, _ = self.grid.rows[self.layout.header_row]
        header = f"{self.grid.source}, {self.grid.row_word} {header_number}"
        down_the_side = [(name, self.table.where(row, "from")) for row, name in enumerate(self.layout.from_families)]
        return down_the_side + [(name, header) for name in self.layout.to_families.values()]

    def setups(self, unit: str | None) -> list[Setup]:
        setups = []
        with collect_problems() as problems:
            self._check_captions()
            forbidden = problems.attempt(self._forbidden_cells) or set()
            for after in self.layout.to_families.values():
                times = problems.attempt(self.table.durations, _field(after), unit) or ()
                for row, (before, time) in enumerate(zip(self.layout.from_families, times, strict=False)):
                    if (row, after) in forbidden:
                        setups.append(Setup(before, after, forbidden=True))
                    elif time is not None or self.kinds.get((row, after)) in (_YES, _ALLOWED):
                        setups.append(Setup(before, after, time or 0.0))
        return setups

    def _table_of_times(self) -> Table:
        """Return the matrix as a table with one field of durations per column, and note the ``kinds`` of its cells."""
        grid, layout = self.grid, self.layout
        body = grid.rows[layout.header_row + 1 :]
        used_columns = {layout.label_column, *layout.to_families}
        with collect_problems() as problems:
            for number, row in body:
                if any(cell != "" for column, cell in enumerate(row) if column not in used_columns):
                    problems.add(f"{grid.source}, {grid.row_word} {number}: a time is in a column that has no family")

        row_numbers = [number for number, _ in body]
        table = Table(grid.source, grid.row_word, row_numbers, {}, {}, {}, [], grid.separator, names_cells=True)
        table.places["from"] = layout.label_column
        unit = self._unit()
        for column, family in layout.to_families.items():
            cells = [row[column] if column < len(row) else "" for _, row in body]
            for row_index, cell in enumerate(cells):
                mark = mark_in(cell)
                is_diagonal = layout.from_families[row_index] == family
                if cell != "" and mark not in DASHES and not (is_diagonal and mark in _NOT_APPLICABLE):
                    self.kinds[row_index, family] = _KIND_OF_MARK.get(mark, _TIME)
                if self.kinds.get((row_index, family)) != _TIME:
                    cells[row_index] = ""
            field = _field(family)
            table.cells[field] = cells
            table.headers[field] = f"time ({unit})" if unit else "time"
            table.places[field] = column
        return table

    def _unit(self) -> str | None:
        """Return the unit of time that the matrix's corner or a title above it names, or None."""
        units = (unit_named_in(text) or UNITS.get(text_in_brackets(text)) for text in self.captions)
        return next(filter(None, units), None)

    def _check_captions(self) -> None:
        """Warn if a title or the corner says that the matrix holds something else than times from row to column."""
        for text in self.captions:
            fields = fields_named_in(text)
            if "cost" in fields and "time" not in fields and not self._unit():
                warn(
                    f"{self.grid.source}: a matrix holds times, but this one is headed {text!r}. "
                    "List costs in the columns from, to and cost, or else name the unit of time in the corner"
                )
            if words_in(text) == ["to", "from"]:
                warn(
                    f"{self.grid.source}: the corner says {text!r}, but a matrix is read from the row's family to the "
                    "column's. Write 'from/to' there if that is right, and otherwise transpose the matrix"
                )

    def _where(self, cell: tuple[int, str]) -> str:
        row, family = cell
        return self.table.where(row, _field(family))

    def _cells_of(self, kind: str) -> list[tuple[int, str]]:
        return [cell for cell, its_kind in self.kinds.items() if its_kind == kind]

    def _forbidden_cells(self) -> set[tuple[int, str]]:
        """Return the cells that forbid their changeover. Marks that could mean the opposite are an error."""
        to_families = set(self.layout.to_families.values())
        diagonal = {(row, name) for row, name in enumerate(self.layout.from_families) if name in to_families}
        self._check_answers(diagonal)
        return {*self._cells_of(_FORBIDDEN), *self._cells_of(_NO), *self._forbidding_crosses(diagonal)}

    def _caption_says_forbidden(self) -> bool:
        return any(fields_named_in(text)[:1] == ["forbidden"] for text in self.captions)

    def _check_answers(self, diagonal: set[tuple[int, str]]) -> None:
        """Check that Yes and No answer the question whether a change is allowed."""
        yes, no = self._cells_of(_YES), self._cells_of(_NO)
        if not (yes or no):
            return
        caption_words = {word for text in self.captions for word in words_in(text)}
        explains_marks = "no" in caption_words  # As in "No = forbidden".
        asks_otherwise = (self._caption_says_forbidden() or caption_words & _WORDS_FOR_NEEDED) and not explains_marks
        if asks_otherwise or (len(diagonal) > 1 and diagonal <= set(no)):
            reason = "its heading" if asks_otherwise else "No all along the diagonal"
            raise InputError(
                f"{self._where((yes or no)[0])}: in a matrix, Yes means allowed and No means forbidden, "
                f"but {reason} suggests another meaning. {_ADVICE}"
            )
        cell_count = len(self.layout.from_families) * len(self.layout.to_families)
        if on_diagonal := sorted(diagonal.intersection(no)):
            where = self._where(on_diagonal[0])
            warn(f"{where}: No forbids {on_diagonal[0][1]} to follow itself. Write 'forbidden' to confirm, or Yes")
        elif no and not yes and self._cells_of(_TIME) and not explains_marks:
            warn(f"{self._where(no[0])}: No is read as forbidden. Write 'forbidden' to confirm, or 0 for no set-up")
        elif len(yes) == len(self.kinds) and len(diagonal.union(yes)) < cell_count:
            warn(f"{self.grid.source}: the matrix has only Yes and empty cells, so nothing is forbidden. {_ADVICE}")

    def _forbidding_crosses(self, diagonal: set[tuple[int, str]]) -> set[tuple[int, str]]:
        """Return the crosses that forbid their changeover. Those that fill the diagonal only strike it out."""
        crosses = set(self._cells_of(_CROSS))
        on_diagonal = sorted(crosses & diagonal)
        if on_diagonal and diagonal <= crosses:
            crosses -= diagonal
        has_allowed_cells = not {_TIME, _YES, _ALLOWED}.isdisjoint(self.kinds.values())
        if crosses and not (has_allowed_cells or self._caption_says_forbidden()):
            where = self._where(min(crosses))
            raise InputError(f"{where}: in a matrix without times, x may mean allowed or forbidden. {_ADVICE}")
        if on_diagonal:
            meaning = "forbidden" if on_diagonal[0] in crosses else "no set-up"
            warn(
                f"{self._where(on_diagonal[0])}: x on the diagonal is read as {meaning}. Write 'forbidden' if "
                f"{on_diagonal[0][1]} may not follow itself, and otherwise 0 or a dash"
            )
        return crosses
