"""Finding the column of the jobs' sizes when it is called by what it measures, such as "Net weight (kg)"."""

from pbs.errors import note
from pbs.formats.jobs.header_hints import is_office_data, is_per_piece
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import JOB_FIELDS, normalise_mapping
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import Unit, known_unit
from pbs.formats.tables.unused_columns import holds_quantities, unused_columns

# A header of these words and a unit gives the amount of a whole job, and not that of one piece.
_AMOUNT_WORDS = (
    "weight wt mass volume area load charge qty quantity amount net gross total lot job order no of number in"
)


def set_aside_masses(table: Table, options: ReadOptions) -> None:
    """Do not take a column "Weight" for the jobs' urgency if its cells are like "410 kg"."""
    if "weight" not in table.cells or "weight" in normalise_mapping(options.columns, JOB_FIELDS):
        return
    header = table.headers["weight"]
    column = ColumnContents(header, table.cells["weight"])
    if column.size_unit and column.size_unit.kind == "mass":
        table.ignored[header] = table.cells.pop("weight")
        del table.headers["weight"], table.places["weight"]


def find_size_column(table: Table, options: ReadOptions, capacity_unit: Unit | None) -> None:
    """If no column is called size, use the only column of quantities, provided that it has the capacities' unit."""
    if "size" in table.cells or "size" in normalise_mapping(options.columns, JOB_FIELDS) or capacity_unit is None:
        return
    columns = [column for column in unused_columns(table) if not is_office_data(column)]
    quantities = [column for column in columns if holds_quantities(column) and not column.holds_durations]
    if len(quantities) != 1:
        return
    (column,) = quantities
    unit = column.size_unit
    if unit is None or not column.is_full or is_per_piece(column):
        return
    is_comparable = unit == capacity_unit or (unit.kind == capacity_unit.kind and len(unit.sizes) == 1)
    other_words = [word for word in column.words if word not in _AMOUNT_WORDS.split() and not known_unit(word)]
    if is_comparable and not other_words:
        table.cells["size"] = table.ignored.pop(column.header)
        table.headers["size"] = column.header
        table.guessed.append("size")
        note(f"{table.source}: {column.header!r} is read as the size, since the capacities are in {capacity_unit.name}")
