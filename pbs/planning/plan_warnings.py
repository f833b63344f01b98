"""The warnings about a plan that can be given only once it is known which of its batches have started."""

import math
from collections.abc import Iterator, Sequence

from pbs.errors import collect_problems, warn
from pbs.formats.schedules.entries import ABORTED, UNAFFECTED
from pbs.model.caveat import Stage
from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.limits import TIME_SLACK
from pbs.model.machine import Machine, unloading_time
from pbs.model.periods import Periods
from pbs.model.schedule import Batch, Schedule, duration_of
from pbs.planning.commitments import planned_end, running_order
from pbs.text import count_of, short_list

_WARNINGS_SHOWN = 10  # of each kind


def report_caveats(recorded: Schedule, until: float, keeps_open_times: bool = False) -> None:
    """Raise the errors and give the warnings among a plan's caveats that apply if it is frozen until this time.

    ``keeps_open_times`` says that the plan is taken as it is written, so that each of its batches keeps its start.
    """
    if not recorded.caveats:
        return
    stage_of: dict[str, Stage] = {}
    for batch in recorded.batches:
        stage_of |= dict.fromkeys(batch.jobs, _stage(batch, until))
    caveats = [
        caveat
        for caveat in recorded.caveats
        if any(name in stage_of and stage_of[name] in caveat.stages for name in caveat.jobs)
        and not (keeps_open_times and caveat.stages == Stage.OPEN)
    ]
    with collect_problems() as problems:
        for caveat in caveats:
            if caveat.is_error:
                problems.add(caveat.message)
    _warn_of_first([caveat.message for caveat in caveats], "such doubt")


def _stage(batch: Batch, until: float) -> Stage:
    if batch.start < until:
        return Stage.STARTED
    return Stage.PINNED if batch.pinned else Stage.OPEN


def _warn_of_first(messages: Sequence[str], noun: str) -> None:
    for message in messages[:_WARNINGS_SHOWN]:
        warn(message)
    if len(messages) > _WARNINGS_SHOWN:
        warn(f"and {count_of(len(messages) - _WARNINGS_SHOWN, f'more {noun}')}, which a later run will list")


def warn_of_started_batches(instance: Instance, batches: Sequence[Batch], until: float) -> None:
    """Warn of the started batches that a breakdown has interrupted, or that nobody will be there to unload."""
    messages = []
    for batch in batches:
        if batch.start >= until or batch.status == UNAFFECTED:
            continue
        machine = instance.shop.machine_named(batch.machine)
        subject = f"the batch of {short_list(batch.jobs)} on {batch.machine}"
        if cause := next(_signs_of_breakdown(instance, machine, batch, until), None):
            period = f"from {instance.show_time(batch.start)} to {instance.show_time(batch.end)}"
            messages.append(
                f"{subject} counts as running {period}, but {cause}. If it was broken off, write {ABORTED} in the "
                "plan's column 'status', and its jobs are planned again. If it ends at another time, write that as "
                f"its 'end'. If it did not start, delete its rows. If it is right, write {UNAFFECTED} as its status"
            )
        elif machine and batch.end > until and (unloading := _later_unloading(instance, machine, batch)):
            messages.append(
                f"{subject} counts as unloaded at {instance.show_time(batch.end)}, when the machine is unstaffed. "
                f"If it has to wait, write {instance.show_time(unloading)} as its 'end'. If somebody will unload it, "
                f"write {UNAFFECTED} in the plan's column 'status'"
            )
    _warn_of_first(messages, "such warning")


def warn_of_disturbed_setups(plan: Schedule) -> None:
    """Warn of set-ups that cannot have been done as a plan from ``freeze_plan`` records them."""
    if plan.instance.setups:
        _warn_of_first(list(_disturbed_setups(plan)), "such warning")


def _disturbed_setups(plan: Schedule) -> Iterator[str]:
    """Yield a warning for each set-up that has begun for withdrawn jobs, or that an overrun has cut short."""
    instance = plan.instance
    show = instance.show_time
    until = plan.frozen_until
    initial_family = {str(machine.name): machine.initial_family for machine in instance.machines}
    last_batch: dict[str, Batch] = {}  # by machine
    for batch in sorted((*plan.departed, *plan.batches), key=running_order):
        machine = str(batch.machine)
        previous = last_batch.get(machine)
        last_batch[machine] = batch
        if previous and previous.start >= until:
            continue
        family_before = plan.family_of(previous) if previous else initial_family.get(machine)
        family = plan.family_of(batch)
        setup_time, _ = instance.shop.setup(machine, family_before, family)
        setup_start = batch.start - setup_time + _tolerance(instance, batch.start)
        jobs = short_list(batch.jobs)
        if not (setup_time and batch.jobs and setup_start < until) or batch.status == UNAFFECTED:
            continue
        if batch.start >= until and not instance.indices_of(batch.jobs) and family != family_before:
            yield (
                f"{machine} has begun its set-up to {family} for {jobs}, which the job table no longer has. It counts "
                f"as still set up for {family_before}. If that is right, delete those rows in the plan. If not, give "
                "the machine downtime for changing back"
            )
        elif previous and batch.start < until < batch.end and _overran_into(instance, previous, setup_start, batch):
            yield (
                f"the batch of {jobs} on {machine} counts as started at {show(batch.start)}, but the batch before it "
                f"ended too late for the set-up, at {show(previous.end)}. If it started later, write its real start "
                f"and end. If it did not start, delete its rows. If it is right, write {UNAFFECTED} in the plan's "
                "column 'status'"
            )


def _overran_into(instance: Instance, previous: Batch, setup_start: float, batch: Batch) -> bool:
    """Return whether the previous batch should have ended before a batch's set-up, but ended during it."""
    return planned_end(instance, previous) <= setup_start < previous.end <= batch.start


def _tolerance(instance: Instance, time: float) -> float:
    return 2 * (file_rounding(instance.clock) + TIME_SLACK * abs(time))


def _later_unloading(instance: Instance, machine: Machine, batch: Batch) -> float | None:
    """Return the first staffed moment after a batch's end, or None if the machine is staffed at that end."""
    tolerance = _tolerance(instance, batch.end)
    unloading = unloading_time(machine, batch.end - tolerance)
    return unloading if unloading > batch.end + tolerance else None


def _signs_of_breakdown(instance: Instance, machine: Machine | None, batch: Batch, until: float) -> Iterator[str]:
    """Yield the reasons to think that a started batch did not run, or will not run, as it is recorded."""
    show = instance.show_time
    tolerance = _tolerance(instance, batch.end)
    if machine is None:
        if batch.end > until + tolerance:
            yield "that machine is no longer among the machines"
        return

    # Only the cycle must avoid downtime. A load that is finished may wait through it.
    cycle_end = min(batch.end, batch.start + duration_of(instance, batch))
    has_overrun = batch.end > planned_end(instance, batch) + tolerance
    has_waited = unloading_time(machine, cycle_end) > cycle_end
    if has_overrun and batch.end > until and not has_waited:
        cycle_end = batch.end
    for start, end in Periods(machine.downtime).overlapping(batch.start + tolerance, cycle_end - tolerance):
        was_resumed = has_overrun and batch.end >= end - tolerance  # the planner has written a later end
        if not was_resumed:
            yield f"the machine is down from {show(start)} " + (f"to {show(end)}" if end < math.inf else "on")

    # A free time that is the present, or the start of the plan, says nothing about this machine.
    is_own_free_time = machine.free_at > max(until, instance.source.start) + tolerance
    if is_own_free_time and cycle_end > until + tolerance and abs(machine.free_at - batch.end) > tolerance:
        yield f"the machine is said to be free at {show(machine.free_at)}"
