"""What a real shop adds to the plain problem, as tables by machine, family and job."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from pbs.errors import InputError
from pbs.model.limits import MAX_JOB_MACHINE_PAIRS, MAX_SETUP_PAIRS, SIZE_SLACK
from pbs.model.machine import windows_of
from pbs.model.names import ANY_FAMILY
from pbs.model.objective import PLAIN, TERMS
from pbs.text import some

if TYPE_CHECKING:
    from pbs.model.instance import Instance

# All that an algorithm may be unable to hold: each is the name of a field, or a term of the objective.
RULES = (
    "capacity",
    "speed",
    "families",
    "downtime",
    "eligible_machines",
    "max_processing_time",
    "latest_start",
    "family_capacity",
    "setups",
    *TERMS,
)
NO_FAMILY = 0  # the set-up class of a machine that has run nothing
BARRED = -1.0  # the capacity of a machine for a family that it may not run: not even a size of 0 fits


class Shop:
    """The rules of an instance, each worked out when it is first asked for. Families are ``family_codes``."""

    def __init__(self, instance: "Instance") -> None:
        self.instance = instance
        self.families = list(dict.fromkeys(instance.families))
        self.machine_index = {str(machine.name): at for at, machine in enumerate(instance.machines)}

    def __getstate__(self) -> dict[str, Any]:
        """Without the tables: Ray would deliver them read-only, for which numba compiles its kernels again."""
        return {name: vars(self)[name] for name in ("instance", "families", "machine_index")}

    def _require_room(self) -> None:
        if len(self.instance) * len(self.instance.machines) > MAX_JOB_MACHINE_PAIRS:
            raise InputError(f"in a shop, jobs x machines may be at most {MAX_JOB_MACHINE_PAIRS:,}")

    @cached_property
    def capacity(self) -> np.ndarray:
        """(machines, families) the largest load, or BARRED."""
        self._require_room()
        instance = self.instance
        of_machine = [machine.capacity or instance.capacity for machine in instance.machines]
        of_family = [instance.family_capacity.get(family, math.inf) for family in self.families]
        capacity = np.minimum.outer(np.array(of_machine, float), of_family)
        for at, machine in enumerate(instance.machines):
            if machine.families is not None and ANY_FAMILY not in machine.families:
                allowed = set(machine.families)
                capacity[at, [family not in allowed for family in self.families]] = BARRED
        return capacity

    @cached_property
    def eligible(self) -> np.ndarray:
        """(jobs, machines) by ``eligible_machines`` alone."""
        self._require_room()
        eligible = np.ones((len(self.instance), len(self.instance.machines)), bool)
        for job, names in enumerate(self.instance.eligible_machines):
            if names is not None:
                eligible[job] = False
                eligible[job, [self.machine_index[name] for name in names]] = True
        return eligible

    @cached_property
    def fits(self) -> np.ndarray:
        """(jobs, machines) whether the machine may run the job, time aside."""
        fits = self.eligible.copy()
        for machine, capacity in enumerate(self.capacity):
            fits[:, machine] &= self.instance.size <= capacity[self.instance.family_codes] * (1 + SIZE_SLACK / 2)
        return fits

    def why_nowhere(self, job: int) -> str:
        """For a job that fits no machine."""
        instance = self.instance
        eligible = self.eligible[job]
        if not eligible.any():
            return "its eligible_machines are empty"
        largest = self.capacity[eligible, instance.family_codes[job]].max()
        which = "the machines" if eligible.all() else f"its eligible machines ({some(instance.eligible_machines[job])})"
        if largest == BARRED:
            return f"none of {which} may run its family {instance.families[job]}"
        return f"size {instance.size[job]:g} is larger than the capacity {largest:g} of {which} for its family"

    @cached_property
    def windows(self) -> list[list[tuple[float, float]]]:
        return [windows_of(machine) for machine in self.instance.machines]

    @cached_property
    def _classes(self) -> dict[Any, int]:
        """A set-up class for each family that a set-up names, and one for all the others."""
        named = {name for setup in self.instance.setups for name in (setup.before, setup.after)} - {ANY_FAMILY}
        present = dict.fromkeys([*self.families, *(machine.initial_family for machine in self.instance.machines)])
        return {name: at for at, name in enumerate([None, ANY_FAMILY, *(name for name in present if name in named)])}

    def setup_class(self, family: Any) -> int:
        return self._classes.get(family, self._classes[ANY_FAMILY])

    @cached_property
    def setup_tables(self) -> tuple[np.ndarray, np.ndarray]:
        """Each machine's table, and the tables: (tables, class before, class after, time and cost)."""
        own = {setup.machine for setup in self.instance.setups}
        owners = [None, *(name for name in self.machine_index if name in own)]
        classes = len(self._classes)
        if len(owners) * classes**2 > MAX_SETUP_PAIRS:
            raise InputError(f"set-ups may cover at most {MAX_SETUP_PAIRS:,} pairs of families, over all machines")
        table_of: dict[Any, Any] = {name: at for at, name in enumerate(owners)}
        tables = np.zeros((len(owners), classes, classes, 2))
        place: dict[Any, Any] = self._classes | {ANY_FAMILY: slice(NO_FAMILY + 1, None)}
        # The more specific ones come later, and overwrite.
        ranked = sorted(
            self.instance.setups,
            key=lambda setup: (setup.machine is not None, setup.before != ANY_FAMILY, setup.after != ANY_FAMILY),
        )
        for setup in ranked:
            if setup.before in place and setup.after in place:
                table = slice(None) if setup.machine is None else table_of[setup.machine]
                tables[table, place[setup.before], place[setup.after]] = setup.time, setup.cost
        return np.array([table_of.get(name, 0) for name in self.machine_index]), tables

    @cached_property
    def _listed_setups(self) -> dict[tuple[Any, ...], tuple[float, float]]:
        return {(one.machine, one.before, one.after): (one.time, one.cost) for one in self.instance.setups}

    def setup(self, machine: Any, before: Any, after: Any) -> tuple[float, float]:
        """The time and the cost, for a machine and two families given by name."""
        if before is None or not self.instance.setups:
            return 0.0, 0.0
        keys = product((str(machine), None), (before, ANY_FAMILY), (after, ANY_FAMILY))
        return next((self._listed_setups[key] for key in keys if key in self._listed_setups), (0.0, 0.0))

    def rules(self) -> tuple[str, ...]:
        """Those of RULES that make a difference. The term ``tardiness`` counts only with a factor other than 1."""
        instance, machines = self.instance, self.instance.machines
        longest = np.zeros(len(self.families))
        np.maximum.at(longest, instance.family_codes, instance.processing_time)
        capacities = [machine.capacity or instance.capacity for machine in machines]
        least_family_capacity = min(instance.family_capacity.get(name, math.inf) for name in self.families)
        all_machines = self.machine_index.keys()
        binds = {
            "capacity": any(capacity != instance.capacity for capacity in capacities),
            "speed": any(machine.speed != 1 for machine in machines),
            "families": any(machine.families is not None for machine in machines) and (self.capacity == BARRED).any(),
            "downtime": any(end > machine.free_at for machine in machines for _, end in machine.downtime),
            "eligible_machines": any(
                names is not None and set(names) != all_machines for names in instance.eligible_machines
            ),
            "max_processing_time": (instance.max_processing_time < longest[instance.family_codes]).any(),
            "latest_start": np.isfinite(instance.latest_start).any(),
            "family_capacity": least_family_capacity < max(capacities),
            "setups": bool(instance.setups) and self.setup_tables[1].any(),
        }
        terms = [term for term, factor in instance.objective.items() if factor != PLAIN.get(term)]
        return (*(rule for rule, found in binds.items() if found), *terms)

    def content(self) -> Iterator[Any]:
        """Numbers that identify the rules, whatever their names and order. They are part of the store's format."""
        instance = self.instance
        yield from (self.capacity, self.fits, instance.max_processing_time, instance.latest_start)
        yield [instance.objective.get(term, 0.0) for term in TERMS]
        for machine, windows in zip(instance.machines, self.windows, strict=True):
            yield [machine.speed, len(windows)]
            yield windows
        if instance.setups:
            table_of, tables = self.setup_tables
            of_family = [self.setup_class(family) for family in self.families]
            used = list(dict.fromkeys(of_family))
            yield [used.index(kind) for kind in of_family]
            for machine, table in zip(instance.machines, table_of, strict=True):
                yield tables[table][np.ix_([self.setup_class(machine.initial_family), *used], used)]
