"""Finding the jobs that no schedule can hold, and saying why, without a search.

These are necessary conditions only. An instance that meets them may still have no feasible schedule.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pbs.errors import InfeasibleError, InputError
from pbs.model.instance import Instance
from pbs.model.limits import with_slack
from pbs.model.rules import FORBIDDEN
from pbs.model.schedule import Schedule, duration_of
from pbs.model.shop import IS_FORBIDDEN
from pbs.model.time_windows import Windows
from pbs.text import printable, short_list

_CAUSES_SHOWN = 20


class JobLongerThanHoursError(InputError, InfeasibleError):
    """A job is longer than every shift. That is a mistake in the input, and it also leaves no feasible schedule."""


def require_possible_jobs(instance: Instance) -> None:
    """Raise ``InfeasibleError`` if some job cannot run, whatever is done with the others."""
    if not {"downtime", "unstaffed", FORBIDDEN} & set(instance.rules):
        return
    too_long = _jobs_without_window(instance)
    causes = [_why_no_window(instance, job) for job in too_long[:_CAUSES_SHOWN]]
    if len(too_long) > _CAUSES_SHOWN:
        causes.append(f"and {len(too_long) - _CAUSES_SHOWN:,} more such jobs")
    if FORBIDDEN in instance.rules:
        causes += _unreachable_families(instance)[:_CAUSES_SHOWN]
    if not causes:
        return
    lines = ["there is no feasible schedule:", *(f"- {printable(cause)}" for cause in causes)]
    if any(_has_hours_everywhere(instance, job) for job in too_long[:_CAUSES_SHOWN]):
        lines.append(
            "Nothing runs outside a machine's hours. If a batch may run on unattended, call that column staffed_hours"
        )
        raise JobLongerThanHoursError("\n".join(lines))
    raise InfeasibleError("\n".join(lines))


def batches_without_window(schedule: Schedule) -> dict[tuple[str, ...], str]:
    """Return, by its jobs, a description of each batch that together with its set-up fits no time window at all."""
    instance = schedule.instance
    unit = f" {instance.time_unit}" if instance.time_unit else ""
    descriptions = {}
    for batch, setup_time in schedule.with_setups():
        index = instance.shop.machine_index[str(batch.machine)]
        windows = instance.shop.windows[index]
        if not setup_time or batch.end <= with_slack(windows.deadline):
            continue
        duration = duration_of(instance, batch)
        start = windows.opening + setup_time
        is_staffed = start <= with_slack(np.minimum(windows.last_start, windows.deadline))
        if (is_staffed & (start + duration <= with_slack(windows.closing))).any():
            continue
        subject = _subject(batch.jobs, batch.machine)
        setup = f"the set-up of {setup_time:.6g}{unit} to {schedule.family_of(batch)}"
        if instance.machines[index].unstaffed and not is_staffed.any():
            descriptions[batch.jobs] = f"{subject}: {setup} is longer than any staffed period"
        else:
            both = f"{setup} and the cycle of {duration:.6g}{unit}"
            descriptions[batch.jobs] = f"{subject}: {both} are together longer than any open period between downtime"
    return descriptions


def _subject(jobs: Sequence[str], machine: str | int) -> str:
    """Return the start of a message, such as "jobs a, b on machine M"."""
    noun = "jobs" if len(jobs) > 1 else "job"
    return f"{noun} {short_list(jobs)} on machine {machine}"


def _longest_cycle(windows: Windows, release: np.ndarray) -> np.ndarray:
    """Return the length of the longest cycle that can start at or after each release, or minus infinity."""
    last_start = np.minimum(windows.last_start, windows.deadline)
    # The second slack covers the rounding of the differences below, so that no job that fits is refused.
    closing = with_slack(with_slack(np.minimum(windows.closing, windows.deadline)))
    longest_from = np.maximum.accumulate((closing - windows.opening)[::-1])[::-1]
    longest_after = np.append(longest_from[1:], -math.inf)

    first = np.searchsorted(np.minimum(with_slack(last_start), closing), release)
    first = np.minimum(first, len(closing) - 1)
    in_first = closing[first] - np.maximum(windows.opening[first], release)
    return np.maximum(in_first, longest_after[first])


def _jobs_without_window(instance: Instance) -> list[int]:
    """Return the jobs whose cycle alone fits no time window of any machine that may run them."""
    shop = instance.shop
    alike = defaultdict(list)
    for index, machine in enumerate(instance.machines):
        alike[id(shop.windows[index]), machine.speed].append(index)

    jobs = np.arange(len(instance))
    for (_, speed), machines in alike.items():
        longest = _longest_cycle(shop.windows[machines[0]], instance.release[jobs])
        has_window = longest >= instance.processing_time[jobs] / speed
        may_run = shop.fits[jobs[:, None], machines].any(axis=1)
        jobs = jobs[~(has_window & may_run)]
        if not len(jobs):
            break
    return jobs.tolist()


def _has_hours_everywhere(instance: Instance, job: int) -> bool:
    """Return whether every machine that may run a job has weekly hours, and no stop without an end."""
    for index in np.flatnonzero(instance.shop.fits[job]):
        machine = instance.machines[index]
        calendar = instance.source.weekly_hours.get(str(machine.name))
        if not (calendar and calendar.downtime.open_hours):
            return False
        if any(end == math.inf for _, end in calendar.downtime.single):
            return False
    return True


def _why_no_window(instance: Instance, job: int) -> str:
    """Describe the machine on which a job is closest to fitting."""
    shop = instance.shop
    release = instance.release[[job]]
    machines = np.flatnonzero(shop.fits[job]).tolist()
    distinct_windows = {id(shop.windows[index]): shop.windows[index] for index in machines}
    longest_in = {key: _longest_cycle(windows, release)[0] for key, windows in distinct_windows.items()}
    closest = max(machines, key=lambda index: longest_in[id(shop.windows[index])] * instance.machines[index].speed)
    machine = instance.machines[closest]
    longest = longest_in[id(shop.windows[closest])]

    unit = f" {instance.time_unit}" if instance.time_unit else ""
    subject = _subject([instance.job_names[job]], machine.name)
    others = ". No other machine can run it either" if len(machines) > 1 else ""
    stops = "downtime, or nobody to load and unload it" if machine.unstaffed else "downtime"
    if longest < 0:
        return f"{subject}: from its release at {instance.show_time(release[0])} on, there is only {stops}{others}"
    duration = instance.processing_time[job] / machine.speed
    limit = "its hours" if _has_hours_everywhere(instance, job) else "downtime"
    if machine.unstaffed:
        limit += " and staffing"
    return (
        f"{subject}: it takes {duration:.6g}{unit}, which is longer than any open period. Because of {limit}, "
        f"the longest after its release is {longest:.6g}{unit}{others}"
    )


def _unreachable_families(instance: Instance) -> list[str]:
    """Describe each family with a job that no sequence of allowed changeovers leads to, on any of its machines."""
    shop = instance.shop
    table_of_machine, tables = shop.setup_tables
    class_of_job = np.array([shop.setup_class(family) for family in shop.families])[instance.family_codes]
    is_reachable = np.zeros(len(instance), bool)
    for index, machine in enumerate(instance.machines):
        is_allowed = tables[table_of_machine[index], ..., IS_FORBIDDEN] == 0
        has_jobs = np.bincount(class_of_job[shop.fits[:, index]], minlength=len(is_allowed)) > 0
        reached = np.zeros(len(is_allowed), bool)
        newly_reached = is_allowed[shop.setup_class(machine.initial_family)] & has_jobs
        while newly_reached.any():
            reached |= newly_reached
            newly_reached = is_allowed[newly_reached].any(axis=0) & has_jobs & ~reached
        is_reachable |= reached[class_of_job] & shop.fits[:, index]
        if is_reachable.all():
            return []

    jobs_of = defaultdict(list)
    for job in np.flatnonzero(~is_reachable).tolist():
        jobs_of[instance.families[job]].append(job)
    return [_why_unreachable(instance, family, jobs) for family, jobs in jobs_of.items()]


def _why_unreachable(instance: Instance, family: str, jobs: list[int]) -> str:
    machines = [instance.machines[index] for index in np.flatnonzero(instance.shop.fits[jobs[0]])]
    subject = _subject([instance.job_names[job] for job in jobs], machines[0].name)
    others = ". No other machine can run it either" if len(machines) > 1 else ""
    return (
        f"{subject}: the changeover from {machines[0].initial_family} to {family} is forbidden, "
        f"and no other jobs lead from one to the other{others}"
    )
