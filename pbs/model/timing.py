"""When batches run, given their machines and their order.

Solving, editing and planning again all get their start times from ``time_batches``. The kernels do the same
arithmetic, and the checker judges the outcome independently.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.limits import TIME_PRECISION, with_slack
from pbs.model.machine import unloading_time
from pbs.model.schedule import Batch, Schedule


class Timer:
    """The state of the machines while batches are placed on them, one after another.

    Attributes
    ----------
    free, family
        For each machine, when it becomes free and the family that it ran last.
    release
        Each job's release time. Planning again raises it for a job whose earlier step is still running.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.release = instance.release.tolist()
        self.processing_time = instance.processing_time.tolist()
        self.free = [float(machine.free_at) for machine in instance.machines]
        self.family = [machine.initial_family for machine in instance.machines]

    def earliest_start(self, machine: int, jobs: Sequence[int], not_before: float = -math.inf) -> float:
        """Return when a machine's next batch can start.

        A batch that fits no time window is put into the last one, where the checker will find that it runs too long.
        """
        instance = self.instance
        ready = max(not_before, *[self.release[job] for job in jobs])
        # A set-up can follow a family that has left the instance, and then it is not among the instance's rules.
        if not (instance.rules or instance.setups):
            return max(self.free[machine], ready)
        family = instance.families[jobs[0]]
        setup_time, _ = instance.shop.setup(instance.machines[machine].name, self.family[machine], family)
        duration = self._duration(machine, jobs)
        free = self.free[machine]
        openings, last_starts, closings, _ = instance.shop.windows[machine]
        # Earlier windows are over before the batch is ready. The margin is for the slack of their limits.
        passed = max(free, ready) / with_slack(with_slack(1.0))
        first = closings.searchsorted(passed)
        if last_starts[0] < math.inf:
            first = max(first, last_starts.searchsorted(passed))
        for window in range(min(first, len(openings) - 1), len(openings)):
            start = max(max(free, openings.item(window)) + setup_time, ready)
            if start <= with_slack(last_starts.item(window)) and start + duration <= with_slack(closings.item(window)):
                break
        return start

    def run(self, machine: int, jobs: Sequence[int], start: float | None = None) -> tuple[float, float]:
        """Place a machine's next batch, and return its start and end. By default it starts as early as it can."""
        if start is None:
            start = self.earliest_start(machine, jobs)
        end = unloading_time(self.instance.machines[machine], start + self._duration(machine, jobs))
        self.occupy(machine, end, self.instance.families[jobs[0]])
        return start, end

    def occupy(self, machine: int, until: float, family: str | int | None) -> None:
        self.free[machine] = until
        self.family[machine] = family

    def _duration(self, machine: int, jobs: Sequence[int]) -> float:
        return max([self.processing_time[job] for job in jobs]) / self.instance.machines[machine].speed


def time_batches(timer: Timer, batches: Sequence[Batch], pinned: Sequence[Batch] = ()) -> list[Batch]:
    """Return ``batches`` with new start and end times, running in the given order on each machine.

    Each starts as early as it can, except that a ``delayed`` one starts no earlier than it did. The ``pinned`` batches,
    sorted by start, keep their times and are not returned. A batch that no longer fits before one goes after it.
    """
    instance = timer.instance
    machine_index = instance.shop.machine_index
    sequences: dict[int, list[int]] = defaultdict(list)
    for position, batch in enumerate(batches):
        sequences[machine_index[str(batch.machine)]].append(position)

    timed = list(batches)
    for machine, waiting in sequences.items():
        name = instance.machines[machine].name
        pins = [pin for pin in pinned if str(pin.machine) == str(name)]
        for pin in (*pins, None):
            count = len(waiting)
            if pin:
                count = _count_fitting_before(pin, timer, machine, (batches[position] for position in waiting))
            for position in waiting[:count]:
                start, end = _place(timer, machine, batches[position])
                timed[position] = replace(batches[position], machine=name, start=start, end=end)
            waiting = waiting[count:]
            if pin:
                timer.run(machine, instance.indices_of(pin.jobs), pin.start)
    return timed


def earliest_schedule(
    instance: Instance, batches: Iterable[tuple[int, Sequence[int]]], not_before: Sequence[float] | None = None
) -> Schedule:
    """Return the schedule that runs each (machine index, job indices) in the given order, as early as it can.

    ``not_before`` has an earliest start time for each batch, for a solver that delays batches on purpose.
    """
    names = instance.job_names
    untimed = []
    for position, (machine, jobs) in enumerate(batches):
        start = -math.inf if not_before is None else float(not_before[position])
        members = tuple([names[job] for job in sorted(jobs)])
        untimed.append(Batch(instance.machines[machine].name, start, start, members, delayed=start > -math.inf))
    timed = time_batches(Timer(instance), untimed)
    return Schedule(instance, tuple(sorted(timed, key=lambda batch: batch.start)))


def _place(timer: Timer, machine: int, batch: Batch) -> tuple[float, float]:
    jobs = timer.instance.indices_of(batch.jobs)
    start = timer.earliest_start(machine, jobs, batch.start if batch.delayed else -math.inf)
    return timer.run(machine, jobs, start)


def _count_fitting_before(pin: Batch, timer: Timer, machine: int, waiting: Iterable[Batch]) -> int:
    """Count how many of the batches that stood before a pinned one still fit there. The timer is left as it was.

    The last of them decides the pinned batch's set-up, so a longer run of batches can fit where a shorter does not.
    """
    instance = timer.instance
    family = instance.families[instance.indices_of(pin.jobs)[0]]
    # Only half of the checker's tolerance is used, so that the plan still passes after it has been written and read.
    latest = pin.start + file_rounding(instance.clock) / 2 + TIME_PRECISION / 2 * abs(pin.start)
    openings = instance.shop.windows[machine].opening
    opened = openings.searchsorted(latest, side="right")
    window_opening = openings.item(opened - 1) if opened else -math.inf

    free_before = timer.free[machine]
    family_before = timer.family[machine]
    fitting = 0
    for count, batch in enumerate(waiting, start=1):
        if batch.start >= pin.start and batch.end > latest:
            break
        _, end = _place(timer, machine, batch)
        setup_time, _ = instance.shop.setup(pin.machine, timer.family[machine], family)
        is_allowed = not instance.shop.is_forbidden(pin.machine, timer.family[machine], family)
        if is_allowed and max(end, window_opening) + setup_time <= latest:
            fitting = count
    timer.occupy(machine, free_before, family_before)
    return fitting
