"""Warnings about numbers that can be read, but that make little sense together. The usual cause is a wrong unit."""

from collections.abc import Collection

import numpy as np

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.jobs.unused_job_columns import LARGE_CAPACITY, largest_capacity
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import JOB_FIELDS, UNITS, duration_unit_in, normalise_mapping, split_header
from pbs.formats.tables.table import Table
from pbs.formats.tables.units import Unit
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.text import count_of

_TINY_JOB = 0.001  # With tonnes against kilograms, no job takes more than this share of the capacity.
_TINY_JOBS_FILL = 0.5  # Such jobs are plausible if they are enough to fill this share of a batch.
_MIN_FILL = 0.005  # Any jobs are doubtful if no batch could be filled to this share.
_MAX_LIKELY_WEIGHT = 20  # Larger numbers under "Weight" may be masses, if the jobs have no sizes.
_MAX_LIKELY_WEIGHT_WITH_SIZES = 100
_LONG_JOB_SECONDS = SECONDS_IN["d"]  # Minutes that are read as hours give jobs of more than a day,
_TOO_LONG_RATIO = 4  # which take at least this many times the span from their releases to their due dates.
_SHORT_JOB_SECONDS = 60  # Hours that are read as seconds give jobs of less than a minute,
_TOO_SHORT_RATIO = 500  # which fit at least this many times into that span.
_WRONG_YEAR_DAYS = 300  # A due date this long before its release probably has the wrong year.


def warn_of_implausible_sizes(
    table: Table,
    instance: Instance,
    options: ReadOptions,
    capacity_unit: Unit | None,
    sizes_have_unit: bool,
    doubted_fields: Collection[str],
) -> None:
    """Warn of weights that look like masses, and of sizes that leave every batch nearly empty.

    ``doubted_fields`` have had a warning already, about an unused column that could fill them.
    """
    capacity = largest_capacity(instance)
    decided = normalise_mapping(options.columns, JOB_FIELDS)
    if "weight" not in decided and _warn_of_masses(table, instance, capacity, capacity_unit, "size" in decided):
        return
    if not capacity or "size" in options.fill:
        return

    family_loads = np.bincount(instance.family_codes, instance.size)
    best_fill = family_loads.max() / capacity
    if "size" in table.cells:
        is_settled = (capacity_unit and sizes_have_unit) or (instance.size == 1).all() or not instance.size.any()
        are_tiny = instance.size.max() <= _TINY_JOB * capacity and best_fill < _TINY_JOBS_FILL
        if not is_settled and (are_tiny or best_fill < _MIN_FILL):
            warn(
                f"{table.source}: with the sizes in {table.headers['size']!r} and a capacity of {capacity:g}, no batch "
                f"can be more than {_percent(best_fill)} full. Are they in the same unit? Give both their units, as in "
                f"'Size (t)' and {argument('capacity', '600 kg')} or 'Capacity (kg)'"
            )
    elif "size" not in decided and "size" not in doubted_fields:
        is_measured = capacity_unit is not None and capacity_unit.is_measure
        if is_measured or (capacity > LARGE_CAPACITY and best_fill < 2 * _MIN_FILL):
            unit = f" {instance.source.size_unit}" if capacity_unit else ""
            warn(
                f"{table.source} has no column of sizes, so each job takes 1{unit} of a capacity of "
                f"{capacity:g}{unit}. Add a column size, or confirm with {argument('columns', {'size': ''})}"
            )


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%"


def _warn_of_masses(
    table: Table, instance: Instance, capacity: float, unit: Unit | None, is_size_decided: bool
) -> bool:
    """Warn if the column "Weight" may say how heavy the jobs are. Return whether it may."""
    header = table.headers.get("weight", "")
    if not split_header(header)[0].endswith("weight") or "tardiness" in header.casefold():
        return False
    weights = instance.weight
    are_large = np.median(weights) >= _MAX_LIKELY_WEIGHT_WITH_SIZES and len(np.unique(weights)) > 2
    is_in_mass = unit is not None and unit.kind == "mass"
    if "size" in table.cells:
        is_written_by_pbs = header == "weight" and table.headers.get("size", "").startswith("size")
        if is_written_by_pbs or not are_large:
            return False
        advice = f"leave it unused with {argument('columns', {'weight': ''})}"
    else:
        fill_batches = capacity > LARGE_CAPACITY and weights.max() > _MAX_LIKELY_WEIGHT
        if is_size_decided or not (fill_batches or are_large or (is_in_mass and (weights != 1).any())):
            return False
        advice = f"give {argument('columns', {'size': header})}"
    warn(
        f"{table.source}: {header!r} is read as urgency, but its values, up to {weights.max():g}, look like masses. "
        f"If they are, {advice}. If not, confirm with {argument('columns', {'weight': header})}"
    )
    return True


def warn_of_implausible_times(table: Table, duration_table: Table, instance: Instance, options: ReadOptions) -> None:
    """Warn of durations that are absurd beside the due dates. ``duration_table`` is the table that gives them."""
    unit = instance.time_unit
    if unit is None:
        return
    start = min(machine.free_at for machine in instance.machines)
    if instance.clock and "release" in table.cells:
        _warn_of_wrong_years(table, instance, unit)
    spans = instance.due_or_never - (instance.release if "release" in table.cells else start)
    spans = spans[(spans > 0) & np.isfinite(spans)]
    header = duration_table.headers.get("processing_time", "processing_time")
    cells = ColumnContents("", duration_table.cells.get("processing_time", ()))
    header_unit = duration_unit_in(header)
    is_confirmed = header_unit and header_unit == UNITS.get(str(options.time_unit).lower())
    if 2 * len(spans) < len(instance) or is_confirmed or (cells.holds_durations and not cells.holds_clock_times):
        return

    span = float(np.median(spans))
    duration = float(np.median(instance.processing_time))
    seconds = duration * SECONDS_IN[unit]
    is_too_long = seconds >= _LONG_JOB_SECONDS and duration > _TOO_LONG_RATIO * span
    is_too_short = 0 < seconds < _SHORT_JOB_SECONDS and span > _TOO_SHORT_RATIO * duration
    if is_too_long or is_too_short:
        written = header_unit or unit
        both = "" if header_unit else " and that unit in the header"
        warn(
            f"{duration_table.source}: by {header!r} a typical job takes {duration:.4g} {unit}, and it is due "
            f"{span:.4g} {unit} after its release. Is the unit right? Put the right one in the header, or confirm with "
            f"{argument('time_unit', written)}{both}"
        )


def _warn_of_wrong_years(table: Table, instance: Instance, unit: str) -> None:
    days_overdue = (instance.release - instance.due_or_never) * SECONDS_IN[unit] / SECONDS_IN["d"]
    rows = np.flatnonzero(days_overdue > _WRONG_YEAR_DAYS)
    if len(rows):
        more = f", as in {count_of(len(rows) - 1, 'more row')}" if len(rows) > 1 else ""
        warn(
            f"{table.cell(int(rows[0]), 'due')}: the job is due {days_overdue[rows[0]]:,.0f} days before its "
            f"release{more}. Check the year. If the job is that late, a recent due date gives it the same urgency"
        )
