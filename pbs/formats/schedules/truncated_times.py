"""A spreadsheet that saves a plan as text cuts its times to what it shows: whole minutes, or two decimals."""

import math
from collections.abc import Iterable
from dataclasses import replace

from pbs.model.clock import SECONDS_IN, file_rounding
from pbs.model.instance import Instance
from pbs.model.schedule import Batch
from pbs.model.timing import Timer

_DECIMALS = range(2, 12)


def resolution_of(instance: Instance, times: Iterable[float]) -> float:
    """The step that all times are multiples of, if a spreadsheet may have cut them to it; else 0."""
    times = list(times)

    def divides(step: float) -> bool:
        return all(abs(math.remainder(time, step)) <= 1e-6 * step + 1e-15 * abs(time) for time in times)

    if instance.clock:
        return next(filter(divides, (seconds / SECONDS_IN[instance.clock.unit] for seconds in (60, 1))), 0.0)
    return 0.0 if divides(0.1) else next(filter(divides, (10.0**-decimals for decimals in _DECIMALS)), 0.0)


def restored(instance: Instance, batches: list[Batch], step: float) -> list[Batch] | None:
    """With the exact times that lie within a step of the written ones. None if the written ones are exact enough."""
    timer = Timer(instance)
    noise = file_rounding(instance.clock) or 1e-6 * step
    was_cut = False
    exact = list(batches)
    for at in sorted(range(len(batches)), key=lambda at: (batches[at].start, batches[at].end)):
        batch = batches[at]
        machine = instance.shop.machine_index.get(str(batch.machine))
        jobs = [instance.job_index[name] for name in batch.jobs if name in instance.job_index]
        if machine is None:
            continue
        if not jobs:
            timer.occupy(machine, batch.end, batch.family)
            continue
        earliest = timer.earliest_start(machine, jobs)
        start, end = timer.run(machine, jobs, earliest if abs(earliest - batch.start) < step - noise else batch.start)
        if abs(end - batch.end) >= step - noise:
            end = batch.end
            timer.occupy(machine, end, instance.families[jobs[0]])
        was_cut |= start - batch.start > noise or abs(end - batch.end) > noise
        exact[at] = replace(batch, start=start, end=end)
    return exact if was_cut else None
