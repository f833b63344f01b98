"""Putting the times of an unused column on an instance's time axis, to see whether they would change the plan."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbs.errors import InputError
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cell_reader import CellReader, time_to_number
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.table import Table
from pbs.model.instance import Instance


def times_in(
    column: ColumnContents, table: Table, instance: Instance, options: ReadOptions
) -> NDArray[np.float64] | None:
    """Return each job's time in the column, or NaN if it has none. Return None if no cell goes with the other times.

    The result has a row for each possible order of day and month.
    """
    known_order = options.date_order or instance.source.date_order
    orders = [known_order] if known_order else ["dmy", "mdy"]
    readers = [CellReader(table, replace(options, date_order=order)) for order in orders]

    @cache
    def number(cell: Any, reader: CellReader) -> float:
        try:
            return time_to_number(reader.time(cell), instance.clock, instance.time_unit, column.header)
        except (CellError, InputError, TypeError):  # A date with a time zone cannot be compared with one without.
            return math.nan

    times = np.array(
        [[math.nan if cell == "" else number(cell, reader) for cell in column.cells] for reader in readers]
    )
    return None if np.isnan(times).all() else times


def earliest_starts(instance: Instance) -> NDArray[np.float64]:
    """Return the time before which each job cannot start in any case."""
    return np.maximum(instance.release, min(machine.free_at for machine in instance.machines))
