"""Reading a matrix of set-ups, with a row per family before the set-up, and a column per family after it."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from pbs.errors import InputError, collect_problems, note, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.matrix_captions import Direction, MatrixCaptions
from pbs.formats.shop.setup_headers import fields_named_in
from pbs.formats.shop.setup_marks import ALLOWED_WORDS, CROSSES, DASHES, FORBIDDEN_WORDS, NO_WORDS, YES_WORDS, mark_in
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.table import Table
from pbs.model.setup import Setup
from pbs.text import short_list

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
_BIT_OF_MARK = {"0": False, "0.0": False, "1": True, "1.0": True}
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


def _refuse_matrix_above(grid: Grid, layout: MatrixLayout) -> None:
    """Raise an error if a row above the header belongs to a matrix too: it is labelled with a column's name."""
    names = set(map(mark_in, layout.to_families.values()))
    for _, row in grid.rows[: layout.header_row]:
        label, *values = (mark_in(cell) for cell in row if cell != "")
        if values and label in names:
            header_number, _ = grid.rows[layout.header_row]
            raise InputError(
                f"{grid.source}, {grid.row_word} {header_number}: a second matrix begins here, and there may be only "
                "one. For costs or several machines, list the set-ups in the columns from, to, time, cost and machine"
            )
        names.update(values)


class MatrixReader:
    """Reads a matrix whose cells hold times, or say whether the change is allowed. An empty one means no set-up."""

    def __init__(self, grid: Grid, layout: MatrixLayout, options: ReadOptions) -> None:
        self.grid = grid
        self.layout = layout
        _refuse_matrix_above(grid, layout)
        self.captions = MatrixCaptions([row for _, row in grid.rows[: layout.header_row + 1]], layout.label_column)
        self.direction = self.captions.direction()
        self.kinds: dict[tuple[int, str], str] = {}  # What each filled cell says, by its row and its column's family.
        self.table = ShopTable(self._table_of_times(), options)

    def mentions(self) -> list[tuple[str, str]]:
        """Return the families of the matrix, each with its location."""
        header_number, _ = self.grid.rows[self.layout.header_row]
        header = f"{self.grid.source}, {self.grid.row_word} {header_number}"
        down_the_side = [(name, self.table.where(row, "from")) for row, name in enumerate(self.layout.from_families)]
        return down_the_side + [(name, header) for name in self.layout.to_families.values()]

    def setups(self, unit: str | None, machines: Collection[str]) -> list[Setup]:
        setups = []
        with collect_problems() as problems:
            self._read_bits()
            self._check_captions(machines)
            forbidden = problems.attempt(self._forbidden_cells) or set()
            for top in self.layout.to_families.values():
                times = problems.attempt(self.table.durations, self._field(top), unit) or ()
                for row, (side, time) in enumerate(zip(self.layout.from_families, times, strict=False)):
                    before, after = (top, side) if self.direction is Direction.TRANSPOSED else (side, top)
                    if (row, top) in forbidden:
                        setups.append(Setup(before, after, forbidden=True))
                    elif time is not None or self.kinds.get((row, top)) in (_YES, _ALLOWED):
                        setups.append(Setup(before, after, time or 0.0))
        return setups

    def _field(self, family: str) -> str:
        """Return the field of a matrix column, which is also what error messages call it."""
        return f"the time {'from' if self.direction is Direction.TRANSPOSED else 'to'} {family}"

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
        header = self.captions.time_header
        for column, family in layout.to_families.items():
            cells = [row[column] if column < len(row) else "" for _, row in body]
            for row_index, cell in enumerate(cells):
                mark = mark_in(cell)
                is_diagonal = layout.from_families[row_index] == family
                if cell != "" and mark not in DASHES and not (is_diagonal and mark in _NOT_APPLICABLE):
                    self.kinds[row_index, family] = _KIND_OF_MARK.get(mark, _TIME)
                if self.kinds.get((row_index, family)) != _TIME:
                    cells[row_index] = ""
            field = self._field(family)
            table.cells[field] = cells
            table.headers[field] = header
            table.places[field] = column
        return table

    def _read_bits(self) -> None:
        """Read a matrix of 1 and 0 as answers if its heading asks a question, and warn if it may be meant so."""
        cells = self.table.table.cells
        bits = {(row, name): _BIT_OF_MARK.get(mark_in(cells[self._field(name)][row])) for row, name in self.kinds}
        if not bits or None in bits.values():
            return
        on_diagonal = {bits[cell] for cell in self._diagonal() if cell in bits}
        questions = self.captions.questions()
        allowing_bit = "allowed" in questions
        # If only the allowed changes are marked, the empty cells may be meant as forbidden.
        is_complete = not allowing_bit or len(self._diagonal().union(bits)) == self._cell_count()
        if len(questions) == 1 and self.captions.one_means_yes() and on_diagonal <= {allowing_bit} and is_complete:
            note(f"{self.grid.source}: 1 is read as {questions.pop()}, and 0 as the opposite")
            for (row, name), bit in bits.items():
                self.kinds[row, name] = _ALLOWED if bit == allowing_bit else _FORBIDDEN
                cells[self._field(name)][row] = ""
        elif questions or (on_diagonal == {True} and False in bits.values() and not self.captions.unit):
            warn(
                f"{self.grid.source}: the matrix has only 1 and 0, which are read as times. If they say what is "
                "allowed, write 'allowed' and 'forbidden' instead. Otherwise name the unit of time in the corner"
            )

    def _check_captions(self, machines: Collection[str]) -> None:
        """Warn if a title or the corner says that these are not the times from row to column, on all machines."""
        source = self.grid.source
        if self._cells_of(_TIME) and (text := self.captions.other_quantity()):
            warn(
                f"{source}: a matrix holds times, but this one is headed {text!r}. "
                "List costs in the columns from, to and cost, or else name the unit of time in the corner"
            )
        if self.direction is Direction.TRANSPOSED:
            note(f"{source}: as its heading says, the matrix is read {self.direction.value}")
        elif self.direction is Direction.DOUBTFUL:
            warn(
                f"{source}: the matrix is read {Direction.USUAL.value}, but its heading suggests that it is "
                "transposed. Head it only 'from \\ to' to confirm, or 'to \\ from' for the other direction"
            )
        named = self.captions.machines_named(machines)
        if 0 < len(named) < len(machines):
            warn(
                f"{source}: the heading names {short_list(named)}, but a matrix applies to all machines. Remove the "
                "name to confirm, or list the set-ups in the columns from, to, time and machine"
            )

    def _cell_count(self) -> int:
        return len(self.layout.from_families) * len(self.layout.to_families)

    def _diagonal(self) -> set[tuple[int, str]]:
        to_families = set(self.layout.to_families.values())
        return {(row, name) for row, name in enumerate(self.layout.from_families) if name in to_families}

    def _where(self, cell: tuple[int, str]) -> str:
        row, family = cell
        return self.table.where(row, self._field(family))

    def _cells_of(self, kind: str) -> list[tuple[int, str]]:
        return [cell for cell, its_kind in self.kinds.items() if its_kind == kind]

    def _forbidden_cells(self) -> set[tuple[int, str]]:
        """Return the cells that forbid their changeover. Marks that could mean the opposite are an error."""
        diagonal = self._diagonal()
        self._check_answers(diagonal)
        return {*self._cells_of(_FORBIDDEN), *self._cells_of(_NO), *self._forbidding_crosses(diagonal)}

    def _check_answers(self, diagonal: set[tuple[int, str]]) -> None:
        """Check that Yes and No answer the question whether a change is allowed."""
        yes, no = self._cells_of(_YES), self._cells_of(_NO)
        if not (yes or no):
            return
        caption_words = self.captions.words
        explains_marks = "no" in caption_words  # As in "No = forbidden".
        asks_otherwise = (self.captions.says_forbidden or caption_words & _WORDS_FOR_NEEDED) and not explains_marks
        if asks_otherwise or (len(diagonal) > 1 and diagonal <= set(no)):
            reason = "its heading" if asks_otherwise else "No all along the diagonal"
            raise InputError(
                f"{self._where((yes or no)[0])}: in a matrix, Yes means allowed and No means forbidden, "
                f"but {reason} suggests another meaning. {_ADVICE}"
            )
        if on_diagonal := sorted(diagonal.intersection(no)):
            where = self._where(on_diagonal[0])
            warn(f"{where}: No forbids {on_diagonal[0][1]} to follow itself. Write 'forbidden' to confirm, or Yes")
        elif no and not yes and self._cells_of(_TIME) and not explains_marks:
            warn(f"{self._where(no[0])}: No is read as forbidden. Write 'forbidden' to confirm, or 0 for no set-up")
        elif len(yes) == len(self.kinds) and len(diagonal.union(yes)) < self._cell_count():
            warn(f"{self.grid.source}: the matrix has only Yes and empty cells, so nothing is forbidden. {_ADVICE}")

    def _forbidding_crosses(self, diagonal: set[tuple[int, str]]) -> set[tuple[int, str]]:
        """Return the crosses that forbid their changeover. Those that fill the diagonal only strike it out."""
        crosses = set(self._cells_of(_CROSS))
        on_diagonal = sorted(crosses & diagonal)
        if on_diagonal and diagonal <= crosses:
            crosses -= diagonal
        has_allowed_cells = not {_TIME, _YES, _ALLOWED}.isdisjoint(self.kinds.values())
        if crosses and not (has_allowed_cells or self.captions.says_forbidden):
            where = self._where(min(crosses))
            raise InputError(f"{where}: in a matrix without times, x may mean allowed or forbidden. {_ADVICE}")
        if on_diagonal:
            meaning = "forbidden" if on_diagonal[0] in crosses else "no set-up"
            warn(
                f"{self._where(on_diagonal[0])}: x on the diagonal is read as {meaning}. Write 'forbidden' if "
                f"{on_diagonal[0][1]} may not follow itself, and otherwise 0 or a dash"
            )
        return crosses
