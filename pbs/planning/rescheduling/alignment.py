"""Giving a new plan's batches the machines and the numbers that their jobs had before, where that costs nothing."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pbs.model.changes import Place
from pbs.model.constraint import Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import MACHINE_CONSTRAINTS, Machine
from pbs.model.schedule import Batch
from pbs.planning.commitments import Commitments


def on_old_machines(commitments: Commitments, batches: Sequence[Batch], before: Mapping[str, Place]) -> list[Batch]:
    """Identical machines may exchange batches that keep their times. None starts later for it."""
    lines = _Lines(commitments, batches, before)
    for group in _identical_machines(commitments):
        lines.align(group)
    return commitments.retimed(lines.batches())


def _identical_machines(commitments: Commitments) -> list[list[int]]:
    instance = commitments.instance
    groups = defaultdict(list)
    for at, machine in enumerate(instance.machines):
        key: Any = None
        if instance.rules or instance.setups:
            stops = sorted(stop for stop in machine.downtime if stop[1] > commitments.until)
            setups = [replace(one, machine=None) for one in instance.setups if one.machine == str(machine.name)]
            abilities = instance.shop.capacity[at].tobytes(), instance.shop.fits[:, at].tobytes()
            key = (_other_constraints(instance, machine), tuple(stops), frozenset(setups), abilities)
        groups[key].append(at)
    return [group for group in groups.values() if len(group) > 1]


def _other_constraints(instance: Instance, machine: Machine) -> tuple[Any, ...]:
    """Return a machine's values for all constraints that are not compared by their effect, such as its speed."""
    by_effect = ("capacity", "families", "downtime", "eligible_machines")
    values = [getattr(machine, name) for name in MACHINE_CONSTRAINTS if name not in by_effect]
    for name, column in instance.job_constraints.items():
        if name not in by_effect and JOB_CONSTRAINTS[name].kind is Kind.MACHINES:
            values.append(tuple(names is not None and str(machine.name) in names for names in column))
    return tuple(values)


class _Lines:
    """Each machine's open batches, as their places in ``open``."""

    def __init__(self, commitments: Commitments, batches: Sequence[Batch], before: Mapping[str, Place]) -> None:
        self.instance = instance = commitments.instance
        index = instance.shop.machine_index
        self.timer = commitments.timer()
        self.open = sorted(batches, key=lambda batch: (batch.start, batch.end))
        # Of each batch: how many of its jobs were on each machine.
        self.homes = [
            Counter(index.get(before[name].machine) for name in batch.jobs if name in before) for batch in self.open
        ]
        self.lines: list[list[int]] = [[] for _ in instance.machines]
        for at, batch in enumerate(self.open):
            self.lines[index[str(batch.machine)]].append(at)
        self.pins: list[list[tuple[float, float]]] = [[] for _ in instance.machines]
        for pin in commitments.pinned:
            self.pins[index[str(pin.machine)]].append((pin.start, pin.end))

    def batches(self) -> Iterator[Batch]:
        for machine, line in zip(self.instance.machines, self.lines, strict=True):
            yield from (replace(self.open[at], machine=machine.name) for at in line)

    def align(self, group: list[int]) -> None:
        """Every exchange brings a job home, so this ends."""
        while True:
            self._assign_lines([machine for machine in group if not self.pins[machine]])
            # Another batch before it would change a set-up, so with those only whole lines move.
            wishes = {
                (machine, home)
                for machine in group
                for at in self.lines[machine]
                for home in self.homes[at]
                if home is not None and home != machine
            }
            pairs = sorted(pair for pair in wishes if pair[1] in group and not self.instance.setups)
            if not sum(self._exchange_stretches(*pair) for pair in pairs):
                return

    def _assign_lines(self, machines: list[int]) -> None:
        from scipy.optimize import linear_sum_assignment

        place = {machine: at for at, machine in enumerate(machines)}
        busy = [machine for machine in machines if self.lines[machine]]
        kept = np.zeros((len(busy), len(machines)))
        for row, machine in enumerate(busy):
            for at in self.lines[machine]:
                for home, jobs in self.homes[at].items():
                    if home in place:
                        kept[row, place[home]] += jobs
            kept[row, ~self._may_take(machine, machines)] = -math.inf
            kept[row, place[machine]] += 0.5 / len(busy)  # at a tie it stays
        moved = {
            machines[column]: self.lines[busy[row]]
            for row, column in zip(*linear_sum_assignment(kept, True), strict=True)
        }
        for machine in machines:
            self.lines[machine] = moved.get(machine, [])

    def _may_take(self, machine: int, others: list[int]) -> np.ndarray:
        """Whether each of the others is ready for the line of a machine, with the same set-up."""
        instance, timer = self.instance, self.timer
        first = self.open[self.lines[machine][0]]
        family = instance.families[instance.job_index[first.jobs[0]]]
        setups = [instance.shop.setup(instance.machines[other].name, timer.family[other], family) for other in others]
        own = setups[others.index(machine)]
        ready = (
            timer.free[other] + setup[0] <= first.start and setup == own
            for other, setup in zip(others, setups, strict=True)
        )
        return np.fromiter(ready, bool) | np.equal(others, machine)

    def _exchange_stretches(self, one: int, other: int) -> bool:
        """Between two moments at which both machines are idle, they may exchange all that they run."""
        has_gained = False
        lines: dict[int, list[int]] = {one: [], other: []}
        for stretch in self._stretches(one, other):
            is_fixed = any(at is None for _, at in stretch)
            batches = [(machine, at) for machine, at in stretch if at is not None]
            gain = sum(self.homes[at][one + other - machine] - self.homes[at][machine] for machine, at in batches)
            exchanges = gain > 0 and not is_fixed
            has_gained |= exchanges
            for machine, at in batches:
                lines[one + other - machine if exchanges else machine].append(at)
        self.lines[one], self.lines[other] = lines[one], lines[other]
        return has_gained

    def _stretches(self, *machines: int) -> Iterator[list[tuple[int, int | None]]]:
        """Each is a list of (machine, batch), with None for a time in which the machine is taken."""
        spans: list[tuple[float, float, int, int | None]] = []
        for machine in machines:
            spans += [(*taken, machine, None) for taken in [(-math.inf, self.timer.free[machine]), *self.pins[machine]]]
            spans += [(self.open[at].start, self.open[at].end, machine, at) for at in self.lines[machine]]
        stretch: list[tuple[int, int | None]] = []
        last_end = -math.inf
        for start, end, machine, at in sorted(spans, key=lambda span: span[:2]):
            if start >= last_end - 1e-13 * abs(last_end) and stretch:
                yield stretch
                stretch = []
            stretch.append((machine, at))
            last_end = max(last_end, end)
        yield stretch


def with_old_numbers(batches: Sequence[Batch], before: Mapping[str, Place], taken: set[Any], last: int) -> list[Batch]:
    """A number goes to the batch that has most of its jobs. New ones count on from the ``last``."""
    shared = Counter(
        (at, before[name].batch) for at, batch in enumerate(batches) for name in batch.jobs if name in before
    )
    numbers: dict[int, int | None] = {}
    taken = set(taken)
    for (at, number), _ in shared.most_common():
        if at not in numbers and number not in taken:
            numbers[at] = number
            taken.add(number)
    for at in sorted(set(range(len(batches))) - numbers.keys(), key=lambda at: (batches[at].start, at)):
        last += 1
        numbers[at] = last
    return [replace(batch, number=numbers[at]) for at, batch in enumerate(batches)]
