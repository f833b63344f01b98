"""Loading a shop's tables, each of them once, and resolving the second names of its machines and families."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from pbs.errors import InputError, Problems, warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.shop_fields import SHOP_FIELDS
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.shop.size_units import Amounts
from pbs.formats.shop.table_sources import TableSources
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.header_guesses import fields_by_words
from pbs.formats.tables.headers import find_candidate_columns
from pbs.formats.tables.name_lists import split_names
from pbs.formats.tables.name_matching import NameMatcher, loose_key
from pbs.formats.tables.read_table import Grid
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import describe_unused


class ShopTables:
    """The tables of a shop. One that ``sources`` lacks is empty, and one that is faulty raises its error each time."""

    def __init__(self, sources: TableSources, options: ReadOptions) -> None:
        self.sources = sources
        self.options = options
        self.built: dict[str, Table] = {}  # The tables whose columns have been matched so far, by kind.
        self._grids: dict[str, Grid] = {}
        self._errors: dict[str, InputError] = {}
        self._family_matcher = NameMatcher(())

    def grid(self, kind: str) -> Grid:
        if kind in self._errors:
            raise self._errors[kind]
        if kind not in self.sources.loaders:
            return Grid(f"the table {kind}", "row", [])
        if kind not in self._grids:
            try:
                grid = self.sources.loaders[kind]()
            except InputError as error:
                self._errors[kind] = error
                raise
            if not grid.rows:  # A failed export may leave such a file.
                warn(f"{grid.source} is empty, without even a header")
            self._grids[kind] = replace(grid, on_table=partial(self._register, kind))
        return self._grids[kind]

    def table(self, kind: str) -> ShopTable:
        if kind in self.built:
            return ShopTable(self.built[kind], self.options)
        try:
            return ShopTable.from_grid(self.grid(kind), kind, self.options)
        except InputError as error:
            self._errors[kind] = error
            raise

    def capacities(self, problems: Problems) -> list[Amounts | None]:
        """Return the capacities of the machines, of the option and of the families, or None where they are faulty."""
        return [
            problems.attempt(lambda: self.table("machines").amounts("capacity")),
            problems.attempt(Amounts.of_option, self.options),
            problems.attempt(lambda: self.table("families").amounts("capacity")),
        ]

    def listed_families(self) -> list[str]:
        """Return the names in the table of families, as the jobs spell them."""
        written = self.table("families").unique_names("family")
        respelled = [self._family_matcher.find(name) for name in written]
        return respelled if len(set(respelled)) == len(written) else written

    def describe(self) -> list[str]:
        """Return a phrase for each guessed header, and one for each table that has unused columns."""
        phrases = []
        for kind, table in self.built.items():
            if table.guessed:
                guesses = ", ".join(f"{field}={table.headers[field]!r}" for field in table.guessed)
                phrases.append(f"in {kind}, guessed {guesses}")
            if unused := describe_unused(table):
                phrases.append(f"in {kind}, ignored {unused}")
        return phrases

    def _register(self, kind: str, table: Table) -> None:
        self.built[kind] = table
        if kind != "machines" and "machine" in table.cells:
            table.cells["machine"] = self.with_first_names(table.cells["machine"], CellReader(table, self.options))

    def with_first_names(self, cells: list[Any], reader: CellReader) -> list[Any]:
        """Return cells that list machines, with each machine's second name replaced by the one that plans use."""
        first_name_of = self._first_names
        if not first_name_of:
            return cells

        def respell(cell: Any) -> Any:
            if not isinstance(cell, str | int | float) or cell == "" or cell != cell:
                return cell
            names = split_names(reader.name(cell), first_name_of) or ()
            first_names = [first_name_of.get(name, name) for name in names]
            return cell if first_names == list(names) else "; ".join(first_names)

        respelled = {cell: respell(cell) for cell in dict.fromkeys(cells)}
        return [respelled[cell] for cell in cells]

    @cached_property
    def _first_names(self) -> dict[str, str]:
        """The name of the machine that each name stands for. It is empty if the machines have no second names."""
        try:
            table = self.table("machines")
            names = table.unique_names("machine")
        except InputError:  # This is reported where the machines are read.
            return {}
        first_name_of: dict[str, str] = {}
        for column in second_name_columns(table.table, "machines", "machine"):
            first_name_of |= dict(zip(map(table.cells.name, column.cells), names, strict=True))
        return first_name_of and first_name_of | {name: name for name in names}

    def match_families(self, job_families: list[str]) -> list[str]:
        """Match the table of families with the jobs' families, and return those.

        If the jobs spell a listed family in several ways, the spelling in the table replaces the others.
        """
        distinct = dict.fromkeys(job_families)
        self._use_family_names_of(distinct)
        listed = self.table("families").unique_names("family")
        self._family_matcher = NameMatcher(distinct, taken=listed)
        matcher = NameMatcher(listed)
        spellings = Counter(map(loose_key, distinct))
        respelled = {name: matcher.find(name) for name in distinct if spellings[loose_key(name)] > 1}
        return [respelled.get(name, name) for name in job_families] if respelled else job_families

    def _use_family_names_of(self, job_families: Collection[str]) -> None:
        """If the table of families has both codes and names, use whichever the jobs use."""
        table = self.table("families").table
        keys = set(map(loose_key, job_families))

        def count_matches(cells: Collection[Any]) -> int:
            return sum(loose_key(str(cell)) in keys for cell in cells)

        for column in second_name_columns(table, "families", "family"):
            if not count_matches(table.cells["family"]) and count_matches(column.cells):
                table.ignored[table.headers["family"]] = table.cells["family"]
                table.cells["family"] = table.ignored.pop(column.header)
                table.headers["family"] = column.header
                table.places.pop("family", None)


def second_name_columns(table: Table, kind: str, field: str) -> list[ColumnContents]:
    """Return the unused columns that name the rows as well, such as "Machine name" beside "Machine ID"."""
    fields = SHOP_FIELDS[kind]
    columns = [
        ColumnContents(header, cells)
        for header, cells in table.ignored.items()
        if field in find_candidate_columns([header], fields, {}) or field in fields_by_words(header, fields)
    ]
    return [column for column in columns if column.is_unique and column.header not in table.left_out]
