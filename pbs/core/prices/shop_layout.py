"""Which batches the machines of a shop can run, in the form that pricing needs. None of this depends on a time step.

Machines that are alike in everything form a *type*. A type has a *node* for each family that it may run, which stands
for being set up for that family. A node has an *arc* for each class of batch lengths. Arcs whose batches choose among
the same jobs, and end at the same times, belong to one *kind*, and share the work of finding the best batch.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pbs.core.prices.knapsack_units import to_units
from pbs.core.primitives.vectors import WIDTH
from pbs.core.shop.shop_problem import ShopProblem

ALWAYS_STAFFED = -1

# Speeds within this ratio share their kinds.
_SPEED_RATIO = 1.08
_SPEED_RATIO_IN_RELAXATION = 1.02

# Estimates of the processor cycles that one block of steps takes.
_CYCLES_PER_TRANSITION = 2
_CYCLES_PER_ARC = 20
_CYCLES_PER_KIND = 60
_CYCLES_PER_JOB = 0.4  # for deciding whether it is a candidate
_CYCLES_PER_CANDIDATE = 8  # and one more for each unit of capacity
_CANDIDATES_PER_PLACE = 3  # for each place in a batch


@dataclass
class Kind:
    """Batches of one family and one class of lengths, on machines of about the same speed."""

    family: int
    is_member: np.ndarray  # for each job of the family, whether it may be in such a batch
    staffed_like: int  # a machine whose staffed hours delay the unloading, or ALWAYS_STAFFED
    durations: list[float] = field(default_factory=list)  # of its arcs
    capacities: set[int] = field(default_factory=set)  # of its arcs, in units


class Arc(NamedTuple):
    """A batch that a type of machine can run."""

    kind: int
    duration: float
    capacity: int  # in units


class MachineType(NamedTuple):
    """Machines with the same speed, calendar, set-ups, capacities and jobs."""

    machines: list[int]
    arcs: dict[int, list[Arc]]  # by family


class ShopLayout(NamedTuple):
    """The types and kinds of a shop."""

    shop: ShopProblem
    is_relaxation: bool  # whether everything is rounded in the schedule's favour, as a lower bound requires
    jobs: list[np.ndarray]  # for each family, its jobs by release date
    units: list[np.ndarray]  # for each family, the sizes of these jobs
    kinds: list[Kind]
    types: list[MachineType]


def make_layout(shop: ShopProblem, max_classes: int, is_relaxation: bool) -> ShopLayout:
    """Describe a shop, with up to ``max_classes`` classes of batch lengths per family."""
    by_family = np.lexsort((shop.job["release"], shop.job["family"]))
    family_sizes = np.bincount(shop.job["family"], minlength=len(shop.setup_class))
    jobs_by_family = np.split(by_family, np.cumsum(family_sizes)[:-1])
    types = [MachineType(machines, {}) for machines in _alike_machines(shop)]
    layout = ShopLayout(shop, is_relaxation, jobs_by_family, [], [], types)
    for family in range(len(jobs_by_family)):
        _add_family(layout, family, max_classes)
    return layout


def _alike_machines(shop: ShopProblem) -> list[list[int]]:
    groups: dict[tuple, list[int]] = {}
    fitting_jobs = np.packbits(shop.fits, axis=0).T
    for index, machine in enumerate(shop.machine[["speed", "first_window", "setup_table"]].tolist()):
        key = (machine, shop.capacity[index].tobytes(), fitting_jobs[index].tobytes())
        groups.setdefault(key, []).append(index)
    return list(groups.values())


def _add_family(layout: ShopLayout, family: int, max_classes: int) -> None:
    """Add a family's units and kinds to the layout, and its arcs to the types that may run it."""
    shop = layout.shop
    jobs = layout.jobs[family]
    job = shop.job[jobs]
    machines = np.array([machine_type.machines[0] for machine_type in layout.types])
    fits = shop.fits[np.ix_(jobs, machines)].T
    able_types = np.flatnonzero(fits.any(axis=1))
    if not len(able_types):
        layout.units.append(np.zeros(0, np.int64))
        return
    units, capacities = to_units(job["size"], shop.capacity[machines[able_types], family], layout.is_relaxation)
    layout.units.append(units)

    speed_ratio = _SPEED_RATIO_IN_RELAXATION if layout.is_relaxation else _SPEED_RATIO
    speed_bands = np.floor(np.log(shop.machine["speed"] / shop.machine["speed"].min()) / np.log(speed_ratio))
    for shortest, longest in _length_classes(job["duration"], max_classes):
        suits_class = (job["duration"] <= longest) & (job["max_duration"] >= shortest)
        kind_indices: dict[tuple, int] = {}
        for type_index, capacity in zip(able_types.tolist(), capacities.tolist(), strict=True):
            index = machines[type_index]
            machine = shop.machine[index]
            # The knapsack keeps out a job that is too large, so machines need not differ in their members for that.
            is_member = suits_class & (fits[type_index] | (units > capacity))
            calendar = machine["first_window"] if machine["has_shifts"] else ALWAYS_STAFFED
            key = (speed_bands[index], calendar, is_member.tobytes())
            if key not in kind_indices:
                kind_indices[key] = len(layout.kinds)
                layout.kinds.append(Kind(family, is_member, index if machine["has_shifts"] else ALWAYS_STAFFED))
            duration = float((shortest if layout.is_relaxation else longest) / machine["speed"])
            kind = layout.kinds[kind_indices[key]]
            kind.durations.append(duration)
            kind.capacities.add(capacity)
            layout.types[type_index].arcs.setdefault(family, []).append(Arc(kind_indices[key], duration, capacity))


def _length_classes(durations: np.ndarray, max_classes: int) -> list[tuple[float, float]]:
    """Divide the processing times into ranges, by repeatedly halving the one that is widest for the most jobs."""
    classes = [np.sort(durations)]
    while len(classes) < max_classes:
        widest = int(np.argmax([len(times) * (times[-1] - times[0]) for times in classes]))
        times = classes[widest]
        if times[0] == times[-1]:
            break
        split = max(np.searchsorted(times, (times[0] + times[-1]) / 2), np.searchsorted(times, times[0], side="right"))
        classes[widest : widest + 1] = [times[:split], times[split:]]
    return [(float(times[0]), float(times[-1])) for times in classes]


def cycles_per_step(layout: ShopLayout) -> float:
    """Estimate the processor cycles that pricing takes for each step of a grid."""
    shop = layout.shop
    cycles = 0.0
    for kind in layout.kinds:
        units = layout.units[kind.family]
        capacity = max(kind.capacities)
        places = capacity / units.mean() if units.any() else len(units)
        candidates = kind.is_member.sum() / 2
        if not layout.is_relaxation or (units == 1).all():
            candidates = min(candidates, _CANDIDATES_PER_PLACE * places)
        cycles += _CYCLES_PER_KIND + _CYCLES_PER_JOB * len(units) + candidates * (_CYCLES_PER_CANDIDATE + capacity)
    for machine_type in layout.types:
        classes = shop.setup_class[list(machine_type.arcs)]
        setups = shop.setup[shop.machine["setup_table"][machine_type.machines[0]]][np.ix_(classes, classes)]
        is_unusual = setups["time"] < setups["time"].max(axis=1, keepdims=True, initial=0)
        is_unusual |= setups["cost"] < setups["cost"].max(axis=1, keepdims=True, initial=0)
        is_unusual |= setups["violation"].any(axis=1, keepdims=True)
        cycles += _CYCLES_PER_TRANSITION * is_unusual.sum() + _CYCLES_PER_ARC * sum(
            map(len, machine_type.arcs.values())
        )
    return cycles / WIDTH
