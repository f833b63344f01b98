"""Planning again: from an earlier schedule to what is left to solve, and from that result to the whole new plan."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pbs.arguments import argument
from pbs.core.solution import Solution
from pbs.errors import InputError, heeding_warnings, note, warn
from pbs.model.checker import check, checked
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Batch, Schedule
from pbs.planning.colours import colours_of
from pbs.planning.commitments import Commitments
from pbs.planning.freeze import as_of, rounding_of
from pbs.planning.plan_comparison import changes_between, places_in
from pbs.planning.rescheduling.alignment import on_old_machines, with_old_numbers
from pbs.planning.rescheduling.remainder import Remainder
from pbs.planning.rescheduling.repair import repaired
from pbs.search.proof import false_bound
from pbs.search.search import Search
from pbs.text import some

log = logging.getLogger("pbs")
_EXCUSES_SHOWN = 5


class Replan:
    """An earlier schedule on today's clock, matched to today's jobs by name.

    Attributes
    ----------
    rest
        The instance of the jobs that have not started and are not pinned; None if there are none.
    frozen_cost
        What a schedule of the whole costs more than its part for the rest.
    before
        Where each job was.
    """

    def __init__(self, instance: Instance, initial: Schedule, freeze_until: float | None) -> None:
        self.instance = instance
        self.recorded = initial
        with heeding_warnings() as warnings:
            self.earlier = as_of(initial, freeze_until)
            self.commitments = Commitments(self.earlier)
            self._check_names()
            self._check_started()
            self._check_pinned()
        self.warnings = (*initial.warnings, *warnings)
        self.before = places_in(self.earlier)
        remainder = Remainder(self.commitments)
        self.rest, self.frozen_cost, self._stand_ins = remainder.instance, remainder.fixed_cost, remainder.stand_ins

    def _check_names(self) -> None:
        instance, batches = self.instance, self.recorded.batches
        listed = Counter(name for batch in self.earlier.batches for name in batch.jobs)
        if twice := [name for name, count in listed.items() if count > 1]:
            raise InputError(f"the initial schedule holds these jobs more than once: {some(twice)}")
        recorded = places_in(self.recorded)
        if not recorded.keys() & instance.job_index.keys():
            message = f"the initial schedule has no job in common with {instance.name}: jobs are matched by name"
            if not self.commitments.departed:
                raise InputError(message)
            if listed:  # and so not all of them have run
                warn(message)
        elif instance.source.is_numbered and recorded.keys() - instance.job_index.keys():
            warn(f"{instance.name} has fewer jobs than before, and they are matched by their row. Give it a column job")
        known = {str(machine.name) for machine in instance.machines}
        for what, names in (
            ("New jobs", [name for name in instance.job_names if name not in recorded]),
            ("Jobs that are gone", [name for name in recorded if name not in instance.job_index]),
            ("Machines that are gone", sorted({str(batch.machine) for batch in batches} - known)),
        ):
            if names:
                log.info("%s since the initial schedule: %s", what, some(names))

    def _check_started(self) -> None:
        commitments, show = self.commitments, self.instance.show_time
        if faults := commitments.verdict(commitments.frozen).violations:
            raise InputError(f"{argument('freeze_until')} would keep batches that are not feasible: {some(faults, 3)}")
        if commitments.until == self.recorded.frozen_until and commitments.frozen:
            note(f"the initial schedule is frozen until {show(commitments.until)}, and what had started by then stays")
        for batch, running in commitments.held_up:
            warn(
                f"{some(batch.jobs or batch.gone)} cannot have started at {show(batch.start)}, since {batch.machine} "
                f"ran {some(running.jobs or running.gone)} until {show(running.end)}. The batch is planned again; if "
                "it has started, write its real start into the schedule"
            )
        recent = [batch for batch in commitments.frozen if batch.end > self.recorded.frozen_until]
        excused = commitments.verdict(recent).excused
        for fault in excused[:_EXCUSES_SHOWN]:
            note(f"a batch that has started stays as recorded: {fault}")
        if len(excused) > _EXCUSES_SHOWN:
            note(f"and so in {len(excused) - _EXCUSES_SHOWN:,} more cases, which pbs check lists")
        for batch in recent:
            should_end = batch.start + commitments.duration(batch)
            if commitments.until < batch.end < should_end - 2 * rounding_of(self.instance) - 1e-12 * should_end:
                warn(
                    f"{some(batch.jobs)} on {batch.machine}: the machine counts as free at the recorded end, "
                    f"{show(batch.end)}, but the processing time runs to {show(should_end)}. Correct one of the two"
                )

    def _check_pinned(self) -> None:
        """Other batches may come between two pins, so their set-ups are left to the search."""
        commitments = self.commitments
        fixed = [*commitments.frozen, *commitments.pinned]
        if commitments.pinned and (faults := commitments.verdict(fixed, with_setups=False).violations):
            raise InputError(
                f"pinned batches are not feasible: {some(faults, 3)}. Move them, or clear the column pinned"
            )

    def starting_solution(self, search: Search) -> Solution:
        batches = self.commitments.open
        if self._stand_ins:  # what is in a pin's way must come after it
            machines = self.instance.shop.machine_index
            placed = self.commitments.retimed(batch for batch in batches if str(batch.machine) in machines)
            astray = [batch for batch in batches if str(batch.machine) not in machines]
            batches = [*self.with_stand_ins(placed), *astray]
        return repaired(search, batches)

    def aligned(self, schedule: Schedule) -> list[Batch]:
        """The open batches of a schedule for the rest, as far as possible on their old machines."""
        pinned = {batch.jobs[0] for batch in self._stand_ins}
        batches = (
            replace(batch, jobs=tuple(name for name in batch.jobs if name not in pinned)) for batch in schedule.batches
        )
        return on_old_machines(self.commitments, [batch for batch in batches if batch.jobs], self.before)

    def with_stand_ins(self, batches: Sequence[Batch]) -> list[Batch]:
        return sorted((*batches, *self._stand_ins), key=lambda batch: (batch.start, batch.end))

    def complete(self, result: Result) -> Result:
        """The result for the whole instance, from that for the rest."""
        commitments = self.commitments
        batches = self._unless_for_nothing(self.aligned(result.schedule))
        fixed = {batch.number for batch in (*commitments.departed, *commitments.frozen, *commitments.pinned)}
        last = max(batch.number or 0 for batch in (*self.recorded.batches, *self.recorded.departed))
        plan = commitments.schedule(with_old_numbers(batches, self.before, fixed, last))
        plan = replace(plan, batches=tuple(replace(batch, late=None) for batch in plan.batches))
        changes = changes_between(self.recorded, self.earlier, plan)
        plan = replace(plan, changes=changes, colours=colours_of(self.recorded), warnings=self.warnings)

        verdict = checked(plan)
        cost = verdict.cost
        trace = tuple((time, value + self.frozen_cost) for time, value in result.trace)
        if trace and cost < trace[-1][1] * (1 - 1e-9):  # a line has gone to a machine that is free sooner
            trace += ((result.runtime, cost),)
        bound = self._whole_bound(result, cost)
        return replace(result, schedule=plan, cost=cost, terms=verdict.terms, lower_bound=bound, trace=trace)

    def _whole_bound(self, result: Result, cost: float) -> float | None:
        if result.lower_bound is None:
            return None
        bound = result.lower_bound + self.frozen_cost
        if result.lower_bound and bound > cost * (1 + 1e-9):
            raise false_bound(self.instance.name, bound, cost)
        return cost if result.optimal else min(cost, bound)

    def _unless_for_nothing(self, batches: list[Batch]) -> list[Batch]:
        """The earlier plan, if that is as good but for rounding."""
        commitments = self.commitments
        same_jobs = {name for batch in batches for name in batch.jobs} <= self.before.keys()
        if not same_jobs or any(
            str(batch.machine) not in self.instance.shop.machine_index for batch in commitments.open
        ):
            return batches
        earlier = commitments.retimed(commitments.open)
        old, new = (check(self.instance, commitments.schedule(one)) for one in (earlier, batches))
        return earlier if old.feasible and (old.cost <= new.cost * (1 + 1e-12) or not new.feasible) else batches
