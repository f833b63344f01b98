"""Give a new plan's batches the machines and the numbers that their jobs had before, where that costs nothing.

A search does not care which of several interchangeable machines runs a batch, but the shop floor does.
"""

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
from pbs.model.limits import TIME_SLACK
from pbs.model.machine import MACHINE_CONSTRAINTS, Machine
from pbs.model.schedule import Batch
from pbs.planning.commitments import Commitments, running_order

# Two machines can state these constraints differently and still behave alike, so their effect is compared instead.
_COMPARED_BY_EFFECT = ("capacity", "families", "downtime", "unstaffed", "eligible_machines")
# All sequences together get this bonus for staying on their machines. It is less than one job, so it only breaks ties.
_STAY_BONUS = 0.5


def restore_machines(
    commitments: Commitments, batches: Sequence[Batch], earlier_places: Mapping[str, Place]
) -> list[Batch]:
    """Exchange batches between interchangeable machines, so that more jobs are on their earlier machine.

    No batch starts later as a result.
    """
    sequences = _MachineSequences(commitments, batches, earlier_places)
    for group in _interchangeable_machines(commitments):
        sequences.align(group)
    return commitments.retime(sequences.batches())


def _interchangeable_machines(commitments: Commitments) -> list[list[int]]:
    """Return the groups of two or more machines that behave alike after the freeze time."""
    instance = commitments.instance
    own_setups = defaultdict(set)
    for setup in instance.setups:
        if setup.machine is not None:
            own_setups[setup.machine].add(replace(setup, machine=None))
    calendars = _CalendarNumbers(commitments.until)
    groups = defaultdict(list)
    for index, machine in enumerate(instance.machines):
        key: Any = None
        if instance.rules or instance.setups:
            calendar = (calendars.number_of(machine.downtime), calendars.number_of(machine.unstaffed))
            setups = frozenset(own_setups[str(machine.name)])
            capacities = instance.shop.capacity[index].tobytes()
            allowed_jobs = instance.shop.fits[:, index].tobytes()
            key = (_other_constraints(instance, machine), calendar, setups, capacities, allowed_jobs)
        groups[key].append(index)
    return [group for group in groups.values() if len(group) > 1]


class _CalendarNumbers:
    """Numbers lists of periods, with one number for all that are equal after a given time."""

    def __init__(self, since: float) -> None:
        self.since = since
        self.by_identity: dict[int, int] = {}  # machines often share one long list
        self.by_content: dict[tuple[tuple[float, float], ...], int] = {}

    def number_of(self, periods: Sequence[tuple[float, float]]) -> int:
        if id(periods) not in self.by_identity:
            ahead = tuple(sorted(pair for pair in periods if pair[1] > self.since))
            self.by_identity[id(periods)] = self.by_content.setdefault(ahead, len(self.by_content))
        return self.by_identity[id(periods)]


def _other_constraints(instance: Instance, machine: Machine) -> tuple[Any, ...]:
    """Return a machine's values for all constraints that are not compared by their effect, such as its speed."""
    values = [getattr(machine, name) for name in MACHINE_CONSTRAINTS if name not in _COMPARED_BY_EFFECT]
    for name, column in instance.job_constraints.items():
        if name not in _COMPARED_BY_EFFECT and JOB_CONSTRAINTS[name].kind is Kind.MACHINES:
            values.append(tuple(names is not None and str(machine.name) in names for names in column))
    return tuple(values)


class _MachineSequences:
    """The open batches of each machine while they are being exchanged. Their times do not change meanwhile.

    Attributes
    ----------
    open
        The batches in running order. Elsewhere, a batch is an index into this list.
    sequences
        For each machine, its batches in running order.
    earlier_machines
        For each batch, how many of its jobs were on each machine. None stands for a machine that is gone.
    pinned_times
        For each machine, the start and end of its pinned batches.
    """

    def __init__(self, commitments: Commitments, batches: Sequence[Batch], earlier_places: Mapping[str, Place]) -> None:
        self.instance = commitments.instance
        self.timer = commitments.timer_after_started()
        self.open = sorted(batches, key=running_order)
        machine_index = self.instance.shop.machine_index

        self.sequences: list[list[int]] = [[] for _ in self.instance.machines]
        self.earlier_machines: list[Counter[int | None]] = []
        for index, batch in enumerate(self.open):
            self.sequences[machine_index[str(batch.machine)]].append(index)
            places = [earlier_places[name] for name in batch.jobs if name in earlier_places]
            self.earlier_machines.append(Counter(machine_index.get(place.machine) for place in places))

        self.pinned_times: list[list[tuple[float, float]]] = [[] for _ in self.instance.machines]
        for pin in commitments.pinned:
            self.pinned_times[machine_index[str(pin.machine)]].append((pin.start, pin.end))

    def batches(self) -> Iterator[Batch]:
        """Yield the batches, machine by machine, with the machines that they are now on."""
        for machine, sequence in zip(self.instance.machines, self.sequences, strict=True):
            for batch in sequence:
                yield replace(self.open[batch], machine=machine.name)

    def align(self, group: list[int]) -> None:
        """Exchange batches within a group of interchangeable machines until no exchange helps.

        Every exchange raises the number of jobs on their earlier machine, so the loop ends.
        """
        while True:
            self._assign_whole_sequences([machine for machine in group if not self.pinned_times[machine]])
            if self.instance.setups:  # exchanging a part of a sequence would change its set-ups
                return
            has_improved = False
            for machine, earlier_machine in self._promising_pairs(group):
                has_improved |= self._exchange_blocks(machine, earlier_machine)
            if not has_improved:
                return

    def _promising_pairs(self, group: list[int]) -> list[tuple[int, int]]:
        """Return the pairs of machines in a group such that the first runs a job that was on the second."""
        machine_pairs = {
            (machine, earlier_machine)
            for machine in group
            for batch in self.sequences[machine]
            for earlier_machine in self.earlier_machines[batch]
            if earlier_machine is not None and earlier_machine != machine
        }
        return sorted(pair for pair in machine_pairs if pair[1] in group)

    def _assign_whole_sequences(self, machines: list[int]) -> None:
        """Permute the machines' sequences so that the most jobs are on their earlier machine.

        This is an assignment problem, with a row for each non-empty sequence and a column for each machine.
        """
        from scipy.optimize import linear_sum_assignment

        column_of = {machine: column for column, machine in enumerate(machines)}
        busy_machines = [machine for machine in machines if self.sequences[machine]]
        jobs_kept = np.zeros((len(busy_machines), len(machines)))
        for row, machine in enumerate(busy_machines):
            for batch in self.sequences[machine]:
                for earlier_machine, job_count in self.earlier_machines[batch].items():
                    if earlier_machine in column_of:
                        jobs_kept[row, column_of[earlier_machine]] += job_count
            jobs_kept[row, ~self._can_take_sequence_of(machine, machines)] = -math.inf
            jobs_kept[row, column_of[machine]] += _STAY_BONUS / len(busy_machines)

        rows, columns = linear_sum_assignment(jobs_kept, maximize=True)
        assigned = {
            machines[column]: self.sequences[busy_machines[row]] for row, column in zip(rows, columns, strict=True)
        }
        for machine in machines:
            self.sequences[machine] = assigned.get(machine, [])

    def _can_take_sequence_of(self, machine: int, candidates: list[int]) -> np.ndarray:
        """Return whether each candidate is free in time for a machine's sequence, and needs the same first set-up."""
        instance = self.instance
        first_batch = self.open[self.sequences[machine][0]]
        family = instance.families[instance.job_index[first_batch.jobs[0]]]

        def first_setup(index: int) -> tuple[float, float, bool]:
            changeover = (instance.machines[index].name, self.timer.family[index], family)
            return *instance.shop.setup(*changeover), instance.shop.is_forbidden(*changeover)

        current_setup = first_setup(machine)
        setup_time, _, _ = current_setup
        can_take = []
        for candidate in candidates:
            is_free_in_time = self.timer.free[candidate] + setup_time <= first_batch.start
            can_take.append(candidate == machine or (is_free_in_time and first_setup(candidate) == current_setup))
        return np.array(can_take, bool)

    def _exchange_blocks(self, first: int, second: int) -> bool:
        """Exchange two machines' batches in each block where that helps, and return whether any was exchanged."""
        other = {first: second, second: first}
        sequences: dict[int, list[int]] = {first: [], second: []}
        has_improved = False
        for block in self._blocks(first, second):
            movable = [(machine, batch) for machine, batch in block if batch is not None]
            gain = 0
            for machine, batch in movable:
                job_counts = self.earlier_machines[batch]
                gain += job_counts[other[machine]] - job_counts[machine]
            should_exchange = gain > 0 and len(movable) == len(block)
            has_improved |= should_exchange
            for machine, batch in movable:
                target = other[machine] if should_exchange else machine
                sequences[target].append(batch)
        self.sequences[first] = sequences[first]
        self.sequences[second] = sequences[second]
        return has_improved

    def _blocks(self, *machines: int) -> Iterator[list[tuple[int, int | None]]]:
        """Cut the machines' work into blocks, at the moments when none of them is in the middle of a batch.

        A block is a list of (machine, batch). The batch is None for a pinned batch, and for the time before the machine
        is free.
        """
        intervals: list[tuple[float, float, int, int | None]] = []
        for machine in machines:
            intervals.append((-math.inf, self.timer.free[machine], machine, None))
            intervals += [(start, end, machine, None) for start, end in self.pinned_times[machine]]
            intervals += [(self.open[i].start, self.open[i].end, machine, i) for i in self.sequences[machine]]
        block: list[tuple[int, int | None]] = []
        block_end = -math.inf
        for start, end, machine, batch in sorted(intervals, key=lambda interval: interval[:2]):
            if block and start >= block_end - TIME_SLACK * abs(block_end):
                yield block
                block = []
            block.append((machine, batch))
            block_end = max(block_end, end)
        yield block


def restore_batch_numbers(
    batches: Sequence[Batch], earlier_places: Mapping[str, Place], reserved: set[Any], last_number: int
) -> list[Batch]:
    """Number the batches, giving each earlier number to the batch that has most of its jobs.

    The ``reserved`` numbers are not given out. The other batches count on from ``last_number``, in order of start.
    """
    shared_jobs = Counter(
        (index, earlier_places[name].batch)
        for index, batch in enumerate(batches)
        for name in batch.jobs
        if name in earlier_places
    )
    numbers: dict[int, int | None] = {}
    taken = set(reserved)
    for (index, number), _ in shared_jobs.most_common():
        if index not in numbers and number not in taken:
            numbers[index] = number
            taken.add(number)
    unnumbered = [index for index in range(len(batches)) if index not in numbers]
    for index in sorted(unnumbered, key=lambda index: batches[index].start):
        last_number += 1
        numbers[index] = last_number
    return [replace(batch, number=numbers[index]) for index, batch in enumerate(batches)]
