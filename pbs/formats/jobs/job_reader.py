"""Reading a job table as an instance."""

from collections.abc import Callable
from dataclasses import replace

from pbs.arguments import argument
from pbs.errors import InputError, Problems, collect_problems, listing_error, note, unknown_name_error
from pbs.formats.jobs import job_times, plausibility, times_of_day
from pbs.formats.jobs.job_columns import find_needed_fields, read_columns
from pbs.formats.jobs.job_times import DURATION_FIELDS, TIME_FIELDS, Columns
from pbs.formats.jobs.job_warnings import warn_of_likely_mistakes, warn_of_similar_families
from pbs.formats.jobs.routes import check_routes
from pbs.formats.jobs.unused_job_columns import suggest_columns, warn_of_unused_columns
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.shop_reader import DEFAULT_FAMILY, ShopReader
from pbs.formats.shop.size_units import Amounts
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.headers import JOB_FIELDS, Fields
from pbs.formats.tables.table import HeaderError, Table
from pbs.formats.tables.time_columns import times_to_numbers
from pbs.formats.tables.unused_columns import describe_unused, unused_columns
from pbs.model.clock import Clock
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS

_MAX_LISTED_FAMILIES = 20  # An error lists this many families without a processing time.


def load_job_table(shop: ShopReader, load: Callable[[Fields], Table]) -> Table:
    """Return the table that ``load`` reads, given the fields of a job table for this shop.

    If columns are missing, the error also lists the bad cells of the other columns, and the problems of the shop.
    """
    required = tuple(field for field in find_needed_fields(shop) if field not in shop.options.fill)
    try:
        return load(replace(JOB_FIELDS, required=required))
    except HeaderError as error:
        table = error.table
        with collect_problems() as problems:
            problems.add(_with_other_suggestions(error, shop.options))
            columns = read_columns(table, CellReader(table, shop.options), shop, problems) if table.numbers else {}
            _check_shop(table, columns, shop)
        raise


def read_jobs(table: Table, name: str, shop: ShopReader) -> tuple[Instance, str]:
    """Return the instance that a job table and a shop make up, and a one-line description of how it was read."""
    options = shop.options
    cells = CellReader(table, options)
    with collect_problems() as problems:
        columns = read_columns(table, cells, shop, problems)
        warned_headers = problems.attempt(_check_names, table, columns, options)
        warn_of_similar_families(table, columns.get("family", []))
        sizes = _sizes(table, columns)
        with problems.checking():
            instance = _build_instance(table, columns, cells, shop, sizes, problems).renamed(name)
        if problems and warned_headers is not None:  # An unused column may be the cause, or need an answer too.
            warn_of_unused_columns(table, None, options, warned_headers)

    doubted_fields = warn_of_unused_columns(table, instance, options, warned_headers or ())
    warn_of_likely_mistakes(table, instance, options)
    sizes_have_unit = sizes is not None and None not in sizes.distinct_units
    plausibility.warn_of_implausible_sizes(
        table, instance, options, shop.capacity_unit(), sizes_have_unit, doubted_fields
    )
    duration_table = table if "processing_time" in table.cells else shop.family_table.table
    plausibility.warn_of_implausible_times(table, duration_table, instance, options)
    if instance.source.has_times_of_day:
        times_of_day.warn_of_midnight_crossings(table, instance)
    return instance, "; ".join([*_describe(table, cells, instance), *shop.tables.describe()])


def _build_instance(
    table: Table, columns: Columns, cells: CellReader, shop: ShopReader, sizes: Amounts | None, problems: Problems
) -> Instance:
    """Return the instance. If the job table has ``problems``, raise them together with those of the shop."""
    with problems.checking():
        if all(field in columns for field in table.cells.keys() & {*TIME_FIELDS, *DURATION_FIELDS}):
            clock, unit = _convert_times(table, columns, cells, shop)
    if len(cells.dates.orders_used) == 1:  # The shop's tables are read with the same order of day and month.
        (date_order,) = cells.dates.orders_used
        shop.tables.options = replace(shop.options, date_order=date_order)
    if problems:
        problems.attempt(_check_shop, table, columns, shop)
        problems.raise_if_any()

    if "eligible_machines" in columns:
        columns["eligible_machines"] = shop.tables.with_first_names(columns["eligible_machines"], cells)
    instance = shop.build_instance(columns, table.source, table.where, clock, unit, sizes)
    return instance.with_source(
        date_order=shop.tables.options.date_order,
        extra_columns={header: values for header, values in table.ignored.items() if header not in table.unheaded},
        has_times_of_day=clock is None and unit is not None and times_of_day.has_times_of_day(table),
    )


def _with_other_suggestions(error: HeaderError, options: ReadOptions) -> InputError:
    """Add to the error about missing columns the likely headers of the optional fields, so that one run finds all."""
    others = suggest_columns(error.table, options, taken=error.suggestions.values())
    others = {field: header for field, header in others.items() if field not in error.suggestions}
    if not others or not error.suggestions:
        return error
    advice = f"With the other columns that look useful, that makes {argument('columns', error.suggestions | others)}"
    return listing_error(InputError, [*error.messages[:-1], f"{error.messages[-1]}. {advice}"])


def _check_names(table: Table, columns: Columns, options: ReadOptions) -> list[str]:
    """Refuse repeated names and routes, and return the headers of the columns that got a warning."""
    if any(field in table.cells and field not in columns for field in ("job", "family")):
        return []
    return check_routes(table, columns, is_numbered_on_request=options.columns.get("job") == "")


def _check_shop(table: Table, columns: Columns, shop: ShopReader) -> None:
    """Raise the problems of the shop, for a job table that has problems too."""
    families = dict.fromkeys(columns["family"]) if "family" in columns else None
    shop.check_tables(table.source, families, _sizes(table, columns))


def _sizes(table: Table, columns: Columns) -> Amounts | None:
    return Amounts.of_column(table, "size", columns["size"]) if "size" in columns else None


def _convert_times(
    table: Table, columns: Columns, cells: CellReader, shop: ShopReader
) -> tuple[Clock | None, str | None]:
    """Turn all times into numbers on the instance's time axis, and return the clock and the unit of that axis."""
    job_times.complete_times_of_day(table, columns, cells, shop.options)
    unit = job_times.find_time_unit(table, columns, shop)
    clock = job_times.find_clock(table, columns, unit, shop.options, cells)
    _convert_times_to_numbers(table, columns, clock, unit)
    if "family" in columns or "family" not in table.cells:
        _complete_processing_times(table, columns, shop, unit)
    return clock, unit


def _convert_times_to_numbers(table: Table, columns: Columns, clock: Clock | None, unit: str | None) -> None:
    """Put all times on the instance's time axis, and raise negative releases to 0."""
    with collect_problems() as problems:
        for field in (*TIME_FIELDS, *DURATION_FIELDS):
            if field in columns:
                with problems.checking():
                    field_clock = clock if field in TIME_FIELDS else None
                    columns[field] = times_to_numbers(table, field, columns[field], field_clock, unit)
            if problems and unit is None:  # The other columns would lack the same unit.
                break
    if "release" in columns and min(columns["release"]) < 0:
        note(f"{table.source}: jobs that were released before time 0 count as released at 0")
        columns["release"] = [max(release, 0.0) for release in columns["release"]]


def _complete_processing_times(table: Table, columns: Columns, shop: ShopReader, unit: str | None) -> None:
    """Give each job that has no processing time of its own that of its family."""
    family_times = shop.family_times(unit)
    times = columns.setdefault("processing_time", [None] * len(table.numbers))
    families = columns.get("family") or [DEFAULT_FAMILY] * len(times)
    first_row_of: dict[str, int] = {}  # The first job without a time, of each family that has none.
    for row, family in enumerate(families):
        if times[row] is None:
            times[row] = family_times.get(family)
            if times[row] is None:
                first_row_of.setdefault(family, row)

    with collect_problems() as problems:
        for family, row in list(first_row_of.items())[:_MAX_LISTED_FAMILIES]:
            if family in family_times:
                problems.add(f"{table.where(row)}: neither the job nor its family {family} has a processing_time")
                continue
            cause = str(unknown_name_error("family", family, family_times))
            if "family" not in columns:
                likely = [column.header for column in unused_columns(table) if column.mentions(family_times)]
                cause = (
                    f"there is no column family. Name it with {argument('columns', {'family': [*likely, 'HEADER'][0]})}"
                )
            problems.add(f"{table.where(row)}: the job has no processing_time of its own, and {cause}")


def _describe(table: Table, cells: CellReader, instance: Instance) -> list[str]:
    """Return phrases that tell the user how the table was interpreted."""
    parts = list(table.how)
    if cells.numbers.saw_comma:
        parts.append("decimal comma")
    for order in sorted(cells.dates.orders_used):
        parts.append("dates with the day first" if order == "dmy" else "dates with the month first")
    if instance.time_unit:
        parts.append(f"times in {instance.time_unit}")
    if instance.source.size_unit:
        parts.append(f"sizes in {instance.source.size_unit}")

    pairs = {field: f"{field}={header!r}" for field, header in table.headers.items() if header != field}
    renamed = [pair for field, pair in pairs.items() if field not in table.guessed]
    guessed = [pair for field, pair in pairs.items() if field in table.guessed]
    missing = [field for field in JOB_FIELDS.synonyms if field not in table.cells and field not in JOB_CONSTRAINTS]
    if "processing_time" in missing:
        missing.remove("processing_time")
        parts.append("processing times by family")
    for label, names in (("columns", renamed), ("guessed", guessed), ("no column for", missing)):
        if names:
            parts.append(f"{label} {', '.join(names)}")
    if unused := describe_unused(table):
        parts.append(f"ignored {unused}")
    if instance.rules:
        parts.append(f"a shop with {', '.join(instance.rules)}")
    return parts
