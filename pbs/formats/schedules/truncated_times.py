"""Restoring the exact times of a schedule that has passed through a spreadsheet.

A spreadsheet that saves a file as text writes the times as it displays them, such as whole minutes or two decimals.
Taken literally, those times would give batches the wrong length, or make them overlap.
"""

import math
from dataclasses import replace

from pbs.model.clock import SECONDS_IN, file_rounding
from pbs.model.instance import Instance
from pbs.model.schedule import Batch
from pbs.model.timing import Timer

_DISPLAYED_DECIMALS = range(2, 12)  # Plain numbers may have been cut to any of these numbers of decimals.
_EXACT_STEP = 0.1  # Plain numbers that are all multiples of this are taken to be exact.
_STEP_TOLERANCE = 1e-6  # A difference of up to this share of a step is floating-point noise.
_RELATIVE_TOLERANCE = 1e-15  # So is a difference of up to this share of the time itself.


def find_resolution(instance: Instance, times: list[float]) -> float | None:
    """Return the largest step to which a spreadsheet may have cut all the times, or None if there is none."""

    def divides_all_times(step: float) -> bool:
        return all(
            abs(math.remainder(time, step)) <= _STEP_TOLERANCE * step + _RELATIVE_TOLERANCE * abs(time)
            for time in times
        )

    if not times:
        return None
    if instance.clock or instance.source.has_times_of_day:
        time_unit = instance.clock.unit if instance.clock else instance.time_unit
        steps = [SECONDS_IN[unit] / SECONDS_IN[str(time_unit)] for unit in ("min", "s")]
    elif divides_all_times(_EXACT_STEP):
        return None
    else:
        steps = [10.0**-decimals for decimals in _DISPLAYED_DECIMALS]
    return next(filter(divides_all_times, steps), None)


def restore_exact_times(instance: Instance, batches: list[Batch], resolution: float) -> list[Batch] | None:
    """Return the batches with their exact times, or None if the written times are exact enough.

    A start becomes the batch's earliest possible start, and an end becomes the time at which the batch can then be
    unloaded, provided that the written time differs from that by less than ``resolution``.
    """
    timer = Timer(instance)
    noise = file_rounding(instance.clock) or _STEP_TOLERANCE * resolution
    max_correction = resolution - noise
    was_truncated = False
    exact_batches = list(batches)
    for index, batch in sorted(enumerate(batches), key=lambda pair: (pair[1].start, pair[1].end)):
        machine = instance.shop.machine_index.get(str(batch.machine))
        if machine is None:
            continue
        jobs = instance.indices_of(batch.jobs)
        if not jobs:
            timer.occupy(machine, batch.end, batch.family)
            continue

        earliest = timer.earliest_start(machine, jobs)
        start = earliest if abs(earliest - batch.start) < max_correction else batch.start
        start, end = timer.run(machine, jobs, start)
        if abs(end - batch.end) >= max_correction:  # Truncation cannot explain this, so the written end is meant.
            end = batch.end
            timer.occupy(machine, end, instance.families[jobs[0]])
        if start - batch.start > noise or abs(end - batch.end) > noise:
            was_truncated = True
        exact_batches[index] = replace(batch, start=start, end=end)
    return exact_batches if was_truncated else None
