"""Reading a shop's tables, and combining them with its jobs into an instance."""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from pbs.errors import Problems, collect_problems, unknown_name_error
from pbs.formats.machine_list import start_of_plan, with_default_start
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.plant_reader import PlantReader
from pbs.formats.shop.shop_table import ShopTable
from pbs.formats.shop.shop_tables import ShopTables
from pbs.formats.shop.size_units import Amounts
from pbs.formats.shop.table_sources import TableSources
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import header_words
from pbs.formats.tables.name_lists import split_names
from pbs.formats.tables.units import Unit
from pbs.model.clock import Clock
from pbs.model.constraint import Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import Machine
from pbs.model.objective import TERMS, objective_of
from pbs.model.validation import Where
from pbs.model.value_checks import not_negative

DEFAULT_FAMILY = "1"  # The family of all jobs, if the job table has no column for it.

_MAX_UNKNOWN_NAMES = 20  # An error lists this many unknown machines.


class ShopReader:
    """Reads everything about an instance except its jobs, from a shop's tables and from the options.

    A table that ``sources`` lacks is read as empty. Without ``sources``, the options alone describe the shop.
    """

    def __init__(self, sources: TableSources | None, options: ReadOptions) -> None:
        self.sources = sources or TableSources({}, [])
        self.tables = ShopTables(self.sources, options)

    @property
    def options(self) -> ReadOptions:
        return self.tables.options

    @property
    def family_table(self) -> ShopTable:
        return self.tables.table("families")

    @cached_property
    def objective(self) -> dict[str, float]:
        """Return the factor of each term. The option ``objective`` overrides the table."""
        if self.options.objective is not None:
            return objective_of(self.options.objective)
        table = self.tables.table("objective")
        if not len(table):
            return objective_of(None)
        with collect_problems() as problems:
            with problems.checking():
                terms = table.match_names("term", _spell_terms(table.unique_names("term")), TERMS)
                if len(set(terms)) < len(terms):
                    problems.add(f"{table.table.source}: a term is listed twice, in different spellings")
            problems.attempt(table.names, "factor", required=True)  # ``numbers`` would accept an empty cell.
            factors = table.numbers("factor", not_negative)
        return objective_of(dict(zip(terms, factors, strict=True)))

    def family_times(self, unit: str | None) -> dict[str, float | None]:
        """Return the processing time of each family in the table of families, or None where it gives none."""
        times = self.family_table.durations("processing_time", unit)
        return dict(zip(self.tables.listed_families(), times, strict=True))

    def capacity_unit(self) -> Unit | None:
        """Return a unit that the capacities have, or None. Their problems are left for ``build_instance``."""
        columns = filter(None, self.tables.capacities(Problems()))
        return next((unit for column in columns for unit in column.distinct_units if unit), None)

    def build_instance(
        self,
        columns: dict[str, Any],
        name: str,
        where: Where,
        clock: Clock | None,
        unit: str | None,
        sizes: Amounts | None = None,
    ) -> Instance:
        """Return the instance that has this shop and the jobs in ``columns``.

        The times in ``columns`` must already be numbers on the instance's time axis. A list of names, such as a job's
        eligible machines, is still one text. ``sizes`` has the jobs' sizes, if they may have units. ``where`` gives
        the location of a job for error messages.
        """
        job_families = dict.fromkeys(columns.get("family", [DEFAULT_FAMILY]))
        with collect_problems() as problems:
            problems.attempt(lambda: self.objective)
            plant = PlantReader(self.tables, job_families, clock, unit, problems)
            plant.read(columns, sizes, name)
            is_plant_faulty = bool(problems)
            if plant.machines:
                _split_name_lists(columns, plant.machine_names, job_families, where, problems)
            if is_plant_faulty:
                problems.raise_if_any()
            instance = Instance.from_columns(
                columns,
                plant.machines,
                plant.capacity,
                name,
                where,
                setups=plant.setups,
                family_capacity={family: limit for family, limit in plant.family_capacities.items() if limit},
                objective=self.objective,
            )
        instance = instance.with_source(
            clock=clock,
            time_unit=unit,
            size_unit=plant.size_unit and plant.size_unit.name,
            start=start_of_plan(self.options, clock, unit),
            weekly_hours=plant.calendars,
        )
        return with_default_start(instance, self.options, self.tables.table("machines").table.cells.get("free_at", ()))

    def check_tables(self, name: str, job_families: Collection[str] | None, sizes: Amounts | None) -> None:
        """Raise the problems of the shop, when the job table has problems of its own and gives no time axis.

        The tables are read with a stand-in for that axis, which accepts whichever kind of times they have.
        """
        options = self.options
        has_machines = options.machines is not None and "machines" not in self.sources.loaders
        machines = _without_free_times(options.machines) if has_machines else None
        self.tables.options = replace(options, start=None, machines=machines)
        today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        clock = None if self._has_plain_times() else Clock(today, "h")
        with collect_problems() as problems:
            problems.attempt(lambda: self.objective)
            plant = PlantReader(self.tables, job_families, clock, "h", problems)
            count = len(sizes.values) if sizes else 1
            plant.read({field: [0.0] * count for field in ("processing_time", "release", "due")}, sizes, name)

    def _has_plain_times(self) -> bool:
        """Return whether the shop's points in time are numbers or times of day, and not dates."""
        for kind, field in (("machines", "free_at"), ("downtime", "start"), ("unstaffed", "start")):
            table = Problems().attempt(self.tables.table, kind)
            column = ColumnContents(field, table.table.cells.get(field, ()) if table else ())
            if column.numbers or column.holds_clock_times:
                return True
        return False


def _spell_terms(names: list[str]) -> list[str]:
    """Return the names with "Late jobs" as late_jobs, and "Set-up cost" as setup_cost."""
    terms = {term.replace("_", ""): term for term in TERMS}
    return [terms.get("".join(header_words(name)), name) for name in names]


def _without_free_times(machines: Any) -> Any:
    """Return the option ``machines`` with only their names or their number, and their capacities."""
    if isinstance(machines, str):
        return ",".join(entry.replace("=", "@").partition("@")[0] for entry in machines.split(","))
    if not isinstance(machines, list | tuple):
        return machines
    return [Machine(entry.name, capacity=entry.capacity) if isinstance(entry, Machine) else entry for entry in machines]


def _split_name_lists(
    columns: dict[str, Any], machines: Collection[str], families: Collection[str], where: Where, problems: Problems
) -> None:
    """Replace the text of each job constraint that lists machines or families by a tuple of names.

    A list with an unknown machine is added to ``problems`` and left out, so that the jobs can still be checked.
    """
    for field, declared in JOB_CONSTRAINTS.items():
        if not declared.is_name_list or field not in columns:
            continue
        known = machines if declared.kind is Kind.MACHINES else families
        names_in: dict[str | None, tuple[str, ...] | None] = {}
        first_row_of: dict[str, int] = {}
        for row, text in enumerate(columns[field]):
            if text not in names_in:
                names_in[text] = split_names(text, known)
                for name in names_in[text] or ():
                    first_row_of.setdefault(name, row)
        unknown = [name for name in first_row_of if name not in known and declared.kind is Kind.MACHINES]
        faulty = set(unknown)
        columns[field] = [
            names_in[text] if faulty.isdisjoint(names_in[text] or ()) else None for text in columns[field]
        ]
        for name in unknown[:_MAX_UNKNOWN_NAMES]:
            problems.add(f"{where(first_row_of[name])}: {field}: {unknown_name_error('machine', name, known)}")
