"""The constraints of an instance as tables by machine, family and job."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from pbs.errors import InputError
from pbs.model.instance_data import InstanceData
from pbs.model.limits import MAX_JOB_MACHINE_PAIRS, MAX_SETUP_PAIRS, SIZE_SLACK
from pbs.model.machine import Machine
from pbs.model.names import ANY_FAMILY
from pbs.model.objective import PLAIN
from pbs.model.periods import Periods
from pbs.model.rules import FORBIDDEN
from pbs.model.setup import Setup
from pbs.model.time_windows import Windows, make_windows
from pbs.text import short_list

NO_FAMILY = 0  # the set-up class of a machine that has run nothing
BARRED = -1.0  # the capacity of a machine for a family that it may not run: not even a size of 0 fits

# The last axis of the set-up tables.
TIME = 0
COST = 1
IS_FORBIDDEN = 2

_NO_SETUP = Setup(ANY_FAMILY, ANY_FAMILY)


class Shop:
    """Tables that are derived from an instance, each when it is first needed. Families are indexed by their codes."""

    def __init__(self, instance: InstanceData) -> None:
        self.instance = instance
        self.families = list(dict.fromkeys(instance.families))
        self.machine_index = {str(machine.name): index for index, machine in enumerate(instance.machines)}

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the tables. Ray would deliver them read-only, which makes numba compile its kernels again."""
        return {name: vars(self)[name] for name in ("instance", "families", "machine_index")}

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The constraints that have an effect, followed by the objective terms other than ``tardiness=1``."""
        instance = self.instance
        constraints = [
            name for name in instance.constraints_given() if name not in _HAS_EFFECT or _HAS_EFFECT[name](self)
        ]
        if any(setup.forbidden for setup in instance.setups) and self.setup_tables[1][..., IS_FORBIDDEN].any():
            constraints.append(FORBIDDEN)
        terms = [term for term, factor in instance.objective.items() if factor != PLAIN.get(term)]
        return (*constraints, *terms)

    def machine_named(self, name: Any) -> Machine | None:
        """Return the machine with this name, or None if the instance has none."""
        index = self.machine_index.get(str(name))
        return None if index is None else self.instance.machines[index]

    def _require_size_within_limit(self) -> None:
        if len(self.instance) * len(self.instance.machines) > MAX_JOB_MACHINE_PAIRS:
            raise InputError(f"in a shop, jobs x machines may be at most {MAX_JOB_MACHINE_PAIRS:,}")

    @property
    def machine_capacities(self) -> list[float]:
        return [machine.capacity or self.instance.capacity for machine in self.instance.machines]

    @property
    def family_capacities(self) -> list[float]:
        return [self.instance.family_capacity.get(family, math.inf) for family in self.families]

    @cached_property
    def capacity(self) -> np.ndarray:
        """(machines, families) The largest load, or BARRED."""
        self._require_size_within_limit()
        capacity = np.minimum.outer(np.array(self.machine_capacities, float), self.family_capacities)
        for index, machine in enumerate(self.instance.machines):
            if machine.families is not None and ANY_FAMILY not in machine.families:
                allowed = set(machine.families)
                capacity[index, [family not in allowed for family in self.families]] = BARRED
        return capacity

    @cached_property
    def eligible(self) -> np.ndarray:
        """(jobs, machines) Whether the machine is among the job's ``eligible_machines``."""
        self._require_size_within_limit()
        eligible = np.ones((len(self.instance), len(self.instance.machines)), bool)
        for job, names in enumerate(self.instance.eligible_machines):
            if names is not None:
                eligible[job] = False
                eligible[job, [self.machine_index[name] for name in names]] = True
        return eligible

    @cached_property
    def fits(self) -> np.ndarray:
        """(jobs, machines) Whether the machine may run the job, by eligibility, family and size."""
        fits = self.eligible.copy()
        for machine, capacity in enumerate(self.capacity):
            fits[:, machine] &= self.instance.size <= capacity[self.instance.family_codes] * (1 + SIZE_SLACK / 2)
        return fits

    def why_no_machine_fits(self, job: int) -> str:
        instance = self.instance
        eligible = self.eligible[job]
        if not eligible.any():
            return "its eligible_machines are empty"
        largest = self.capacity[eligible, instance.family_codes[job]].max()
        which = (
            "the machines"
            if eligible.all()
            else f"its eligible machines ({short_list(instance.eligible_machines[job])})"
        )
        if largest == BARRED:
            return f"none of {which} may run its family {instance.families[job]}"
        return f"size {instance.size[job]:g} is larger than the capacity {largest:g} of {which} for its family"

    @cached_property
    def windows(self) -> list[Windows]:
        """The time windows of each machine. Machines that share their calendars and free time share the object."""
        made: dict[tuple[float, int, int], Windows] = {}
        windows = []
        first_release = float(self.instance.release.min())  # a job that was added later may be the first
        for machine in self.instance.machines:
            default_free_at = self.instance.source.default_free_at.get(str(machine.name), 0.0)
            free_at = machine.free_at or min(default_free_at, first_release)
            key = (free_at, id(machine.downtime), id(machine.unstaffed))
            if key not in made:
                made[key] = make_windows(free_at, Periods(machine.downtime), Periods(machine.unstaffed))
            windows.append(made[key])
        return windows

    @cached_property
    def _setup_classes(self) -> dict[Any, int]:
        """Number the set-up classes: no family, all families that no set-up names, and each family that one names."""
        instance = self.instance
        named = {name for setup in instance.setups for name in (setup.before, setup.after)} - {ANY_FAMILY}
        initial_families = [machine.initial_family for machine in instance.machines]
        present = dict.fromkeys([*self.families, *initial_families])
        classes = [None, ANY_FAMILY, *(name for name in present if name in named)]
        return {name: index for index, name in enumerate(classes)}

    def setup_class(self, family: Any) -> int:
        return self._setup_classes.get(family, self._setup_classes[ANY_FAMILY])

    @cached_property
    def setup_tables(self) -> tuple[np.ndarray, np.ndarray]:
        """The index of each machine's table, and the tables: (tables, class before, class after, 3).

        Table 0 serves all machines that have no set-ups of their own.
        """
        with_own_setups = {setup.machine for setup in self.instance.setups}
        owners = [None, *(name for name in self.machine_index if name in with_own_setups)]
        classes = len(self._setup_classes)
        if len(owners) * classes**2 > MAX_SETUP_PAIRS:
            raise InputError(f"set-ups may cover at most {MAX_SETUP_PAIRS:,} pairs of families, over all machines")
        table_of: dict[Any, Any] = {name: index for index, name in enumerate(owners)}
        tables = np.zeros((len(owners), classes, classes, 3))
        index_of: dict[Any, Any] = self._setup_classes | {ANY_FAMILY: slice(NO_FAMILY + 1, None)}
        for setup in sorted(self.instance.setups, key=_specificity):  # so that a more specific one overwrites
            if setup.before in index_of and setup.after in index_of:
                table = slice(None) if setup.machine is None else table_of[setup.machine]
                values = setup.time, setup.cost, setup.forbidden
                tables[table, index_of[setup.before], index_of[setup.after]] = values
        return np.array([table_of.get(name, 0) for name in self.machine_index]), tables

    @cached_property
    def _listed_setups(self) -> dict[tuple[Any, ...], Setup]:
        return {(setup.machine, setup.before, setup.after): setup for setup in self.instance.setups}

    def _setup_that_applies(self, machine: Any, before: Any, after: Any) -> Setup:
        if before is None or not self.instance.setups:
            return _NO_SETUP
        for key in product((str(machine), None), (before, ANY_FAMILY), (after, ANY_FAMILY)):
            if key in self._listed_setups:
                return self._listed_setups[key]
        return _NO_SETUP

    def setup(self, machine: Any, before: Any, after: Any) -> tuple[float, float]:
        """Return the time and the cost of a set-up, for a machine and two families given by name."""
        setup = self._setup_that_applies(machine, before, after)
        return setup.time, setup.cost

    def is_forbidden(self, machine: Any, before: Any, after: Any) -> bool:
        """Return whether the family ``after`` may not directly follow ``before`` on a machine, all given by name."""
        return bool(self._setup_that_applies(machine, before, after).forbidden)


def _specificity(setup: Setup) -> tuple[bool, bool, bool]:
    return setup.machine is not None, setup.before != ANY_FAMILY, setup.after != ANY_FAMILY


def _has_periods_ahead(shop: Shop, field: str) -> bool:
    return any(getattr(machine, field).last_end > machine.free_at for machine in shop.instance.machines)


def _excludes_a_machine(shop: Shop) -> bool:
    all_machines = shop.machine_index.keys()
    return any(names is not None and set(names) != all_machines for names in shop.instance.eligible_machines)


def _excludes_a_batch_mate(shop: Shop) -> bool:
    instance = shop.instance
    longest_of_family = np.zeros(len(shop.families))
    np.maximum.at(longest_of_family, instance.family_codes, instance.processing_time)
    return bool((instance.max_processing_time < longest_of_family[instance.family_codes]).any())


# A constraint can be given and yet exclude no schedule, and then the algorithms for identical machines still apply.
# An entry here is optional: a constraint without one counts as having an effect whenever it is given.
_HAS_EFFECT: dict[str, Callable[[Shop], bool]] = {
    "capacity": lambda shop: any(capacity != shop.instance.capacity for capacity in shop.machine_capacities),
    "families": lambda shop: bool((shop.capacity == BARRED).any()),
    "downtime": lambda shop: _has_periods_ahead(shop, "downtime"),
    "unstaffed": lambda shop: _has_periods_ahead(shop, "unstaffed"),
    "eligible_machines": _excludes_a_machine,
    "max_processing_time": _excludes_a_batch_mate,
    "family_capacity": lambda shop: min(shop.family_capacities) < max(shop.machine_capacities),
    "setups": lambda shop: bool(shop.setup_tables[1].any()),
}
