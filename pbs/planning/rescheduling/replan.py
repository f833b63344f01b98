"""Plan again: reduce an earlier schedule to what is left to solve, and extend the result to a whole new plan."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pbs.arguments import argument
from pbs.core.solution import Solution
from pbs.errors import InputError, collect_warnings, note, warn
from pbs.model.checker import check, checked
from pbs.model.clock import file_rounding
from pbs.model.cost_comparison import RELATIVE_COST_TOLERANCE, is_at_most
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Batch, Schedule, duration_of
from pbs.planning.colours import colours_of
from pbs.planning.commitments import Commitments, running_order
from pbs.planning.freeze import aborted_jobs, freeze_plan
from pbs.planning.plan_comparison import changes_between, job_places
from pbs.planning.plan_warnings import report_caveats, warn_of_disturbed_setups, warn_of_started_batches
from pbs.planning.rescheduling.alignment import restore_batch_numbers, restore_machines
from pbs.planning.rescheduling.remainder import Remainder
from pbs.planning.rescheduling.repair import repair_batches
from pbs.search.proof import invalid_bound_error
from pbs.search.search import Search
from pbs.text import short_list

log = logging.getLogger("pbs")

EQUAL_COST_TOLERANCE = 1e-12  # two plans whose costs differ by this fraction are equally good
_END_TOLERANCE = 1e-12  # a recorded end that is early by this fraction differs only by rounding
_VIOLATIONS_SHOWN = 3
# No other start time cures these kinds of violation.
_FAULTS_OF_MEMBERSHIP = (
    "capacity",
    "family_capacity",
    "families",
    "eligible_machines",
    "max_processing_time",
    "mixed_families",
    "unknown_machine",
)
_EXCUSED_VIOLATIONS_SHOWN = 5


class Replan:
    """An earlier schedule, matched to today's jobs by name, as the basis of a new plan.

    The schedule must already be on today's clock. The constructor raises an InputError if it cannot be continued.

    Attributes
    ----------
    recorded, earlier
        The earlier schedule as it was given, and after ``freeze_plan``.
    rest
        The instance of the jobs that have not started and are not pinned, or None if there are none.
    frozen_cost
        The cost that the fixed batches add to any schedule for ``rest``.
    earlier_places
        Each job's machine, batch and start in the earlier schedule.
    """

    def __init__(self, instance: Instance, initial: Schedule, freeze_until: float | None) -> None:
        self.instance = instance
        self.recorded = initial
        with collect_warnings() as warnings:
            self.earlier = freeze_plan(initial, freeze_until)
            report_caveats(initial, self.earlier.frozen_until)
            self._aborted = aborted_jobs(initial)
            if self._aborted and freeze_until is None:
                warn(
                    f"{short_list(self._aborted)} may be planned again at a time that has passed. "
                    f"Give the present time with {argument('freeze_until')}"
                )
            self.commitments = Commitments(self.earlier)
            self._check_job_names()
            self._log_new_and_gone()
            self._check_started_batches()
            self._report_deviations_of_started_batches()
            warn_of_started_batches(instance, self.commitments.frozen, self.commitments.until)
            warn_of_disturbed_setups(self.earlier)
            self._check_pinned_batches()
            self._report_moves_by_hand()
        self.warnings = (*initial.warnings, *warnings)
        self.earlier_places = job_places(self.earlier)
        remainder = Remainder(self.commitments)
        self.rest = remainder.instance
        self.frozen_cost = remainder.fixed_cost
        self._stand_ins = remainder.stand_ins

    def _check_job_names(self) -> None:
        """Raise an error or warn if the earlier schedule's jobs cannot be matched reliably to today's."""
        instance = self.instance
        occurrences = Counter(name for batch in self.earlier.batches for name in batch.jobs)
        repeated = [name for name, count in occurrences.items() if count > 1]
        if repeated:
            raise InputError(f"the initial schedule holds these jobs more than once: {short_list(repeated)}")
        recorded_jobs = job_places(self.recorded).keys() | self._aborted.keys()
        if not recorded_jobs & instance.job_index.keys():
            message = f"the initial schedule has no job in common with {instance.name}: jobs are matched by name"
            if not (self.commitments.departed or self.recorded.departed):
                raise InputError(message)
            if occurrences:  # some of its jobs had not started, so they cannot all have finished and left
                warn(message)

    def _log_new_and_gone(self) -> None:
        instance = self.instance
        recorded_jobs = dict.fromkeys([*job_places(self.recorded), *self._aborted])
        recorded_machines = {str(batch.machine) for batch in self.recorded.batches}
        todays_machines = {str(machine.name) for machine in instance.machines}
        differences = {
            "New jobs": [name for name in instance.job_names if name not in recorded_jobs],
            "Jobs that are gone": [name for name in recorded_jobs if name not in instance.job_index],
            "Machines that are gone": sorted(recorded_machines - todays_machines),
        }
        for label, names in differences.items():
            if names:
                log.info("%s since the initial schedule: %s", label, short_list(names))

    def _check_started_batches(self) -> None:
        """Raise an error if the started batches are infeasible, and warn of batches that cannot have started."""
        commitments = self.commitments
        show = self.instance.show_time
        violations = commitments.check_batches(commitments.frozen).violations
        if violations:
            listed = short_list(violations, _VIOLATIONS_SHOWN)
            raise InputError(f"{argument('freeze_until')} would keep batches that are not feasible: {listed}")
        if commitments.until == self.recorded.frozen_until and commitments.frozen:
            note(
                f"the initial schedule is frozen until {show(commitments.until)}, so the batches that had started by "
                "then stay fixed"
            )
        for batch, blocking in commitments.held_up:
            held_up_jobs = short_list(batch.jobs or batch.gone)
            blocking_jobs = short_list(blocking.jobs or blocking.gone)
            warn(
                f"{held_up_jobs} cannot have started at {show(batch.start)}, since {batch.machine} "
                f"ran {blocking_jobs} until {show(blocking.end)}. The batch is planned again; "
                "if it has started, write its real start into the schedule"
            )

    def _report_deviations_of_started_batches(self) -> None:
        """Report started batches that disagree with today's instance, unless they had ended by the previous freeze."""
        commitments = self.commitments
        show = self.instance.show_time
        recent = [batch for batch in commitments.frozen if batch.end > self.recorded.frozen_until]
        excused = commitments.check_batches(recent).excused
        for violation in excused[:_EXCUSED_VIOLATIONS_SHOWN]:
            note(f"a batch that has started stays as recorded: {violation}")
        not_shown = len(excused) - _EXCUSED_VIOLATIONS_SHOWN
        if not_shown > 0:
            note(f"the same applies to {not_shown:,} more, which pbs check lists")
        for batch in recent:
            expected_end = batch.start + duration_of(self.instance, batch)
            # Both the start and the end may have been rounded in a file.
            earliest_end = expected_end - 2 * file_rounding(self.instance.clock) - _END_TOLERANCE * expected_end
            speed_is_known = str(batch.machine) in self.instance.shop.machine_index
            if speed_is_known and commitments.until < batch.end < earliest_end:
                warn(
                    f"{short_list(batch.jobs)} on {batch.machine}: the machine counts as free at the recorded end, "
                    f"{show(batch.end)}, but the processing time runs to {show(expected_end)}. Correct one of the two"
                )

    def _check_pinned_batches(self) -> None:
        """Raise an error if the pinned batches are infeasible.

        Their set-ups are left to the search, because it may put other batches between two pinned ones.
        """
        commitments = self.commitments
        if not commitments.pinned:
            return
        fixed = [*commitments.frozen, *commitments.pinned]
        violations = commitments.check_batches(fixed, with_setups=False).violations
        if violations:
            listed = short_list(violations, _VIOLATIONS_SHOWN)
            raise InputError(f"pinned batches are not feasible: {listed}. Move them, or clear the column pinned")

    def _report_moves_by_hand(self) -> None:
        """Say that a job which was moved by hand and not pinned may move again, and warn if it has to."""
        changes = self.recorded.changes
        moved = set(changes.moved) if changes and self.recorded.is_edited else set()
        batches = [batch for batch in self.commitments.open if not moved.isdisjoint(batch.jobs)]
        if not batches:
            return
        for violation in self.commitments.check_batches(batches, with_setups=False).details:
            if violation.kind in _FAULTS_OF_MEMBERSHIP:
                warn(f"a move by hand cannot be kept: {violation}. Undo it, or choose another batch or machine")
        jobs = short_list(name for batch in batches for name in batch.jobs if name in moved)
        note(f"the search may move these jobs again, unless you pin them: {jobs}")

    def starting_solution(self, search: Search) -> Solution:
        """Return the earlier plan's open batches as a solution for ``rest``, with the new jobs added."""
        batches = self.commitments.open
        if self._stand_ins:
            # Retiming moves any batch that no longer fits before a pinned one to after it.
            on_known_machines, on_unknown_machines = self.commitments.split_open_batches()
            retimed = self.commitments.retime(on_known_machines)
            batches = [*self.with_stand_ins(retimed), *on_unknown_machines]
        return repair_batches(search, batches)

    def aligned_batches(self, schedule: Schedule) -> list[Batch]:
        """Return the open batches of a schedule for ``rest``, on their earlier machines where that costs nothing."""
        stand_in_jobs = {batch.jobs[0] for batch in self._stand_ins}
        open_batches = []
        for batch in schedule.batches:
            jobs = tuple(name for name in batch.jobs if name not in stand_in_jobs)
            if jobs:
                open_batches.append(replace(batch, jobs=jobs))
        return restore_machines(self.commitments, open_batches, self.earlier_places)

    def with_stand_ins(self, batches: Sequence[Batch]) -> list[Batch]:
        """Return the batches in running order, together with those that stand in for the pinned ones in ``rest``."""
        return sorted((*batches, *self._stand_ins), key=running_order)

    def complete(self, result: Result) -> Result:
        """Extend a result for ``rest`` to a checked result for the whole instance."""
        open_batches = self._keep_old_plan_if_no_worse(self.aligned_batches(result.schedule))
        plan = self._whole_plan(open_batches)
        verdict = checked(plan)
        cost = verdict.cost
        trace = tuple((seconds, open_cost + self.frozen_cost) for seconds, open_cost in result.trace)
        # Alignment lowers the cost if it gives a machine's sequence to a machine that is free sooner.
        if trace and cost < trace[-1][1] * (1 - RELATIVE_COST_TOLERANCE):
            trace += ((result.runtime, cost),)
        bound = self._bound_for_whole_instance(result, cost)
        return replace(result, schedule=plan, cost=cost, terms=verdict.terms, lower_bound=bound, trace=trace)

    def _whole_plan(self, open_batches: list[Batch]) -> Schedule:
        """Number the open batches, add the fixed ones, and record what has changed since the earlier plan."""
        commitments = self.commitments
        fixed_numbers = {batch.number for batch in (*commitments.departed, *commitments.frozen, *commitments.pinned)}
        last_number = max(batch.number or 0 for batch in (*self.recorded.batches, *self.recorded.departed))
        numbered = restore_batch_numbers(open_batches, self.earlier_places, fixed_numbers, last_number)
        plan = commitments.schedule_with(numbered)
        # The recorded late jobs belong to the earlier plan.
        plan = replace(plan, batches=tuple(replace(batch, late=None) for batch in plan.batches))
        changes = changes_between(self.recorded, self.earlier, plan)
        return replace(plan, changes=changes, colours=colours_of(self.recorded), warnings=self.warnings)

    def _bound_for_whole_instance(self, result: Result, cost: float) -> float | None:
        """Return the result's lower bound plus the fixed cost. Raise an error if that exceeds the plan's cost."""
        if result.lower_bound is None:
            return None
        bound = result.lower_bound + self.frozen_cost
        if result.lower_bound and not is_at_most(bound, cost):
            raise invalid_bound_error(self.instance.name, bound, cost)
        return cost if result.optimal else min(cost, bound)

    def _keep_old_plan_if_no_worse(self, batches: list[Batch]) -> list[Batch]:
        """Return the earlier plan's open batches if they are still feasible, unless the new ones cost less.

        This avoids moving jobs on the shop floor for no gain.
        """
        commitments = self.commitments
        has_new_jobs = any(name not in self.earlier_places for batch in batches for name in batch.jobs)
        _, on_unknown_machines = commitments.split_open_batches()
        if has_new_jobs or on_unknown_machines:
            return batches
        old_batches = commitments.retime(commitments.open)
        if set(old_batches) == set(batches):
            return old_batches
        old = check(self.instance, commitments.schedule_with(old_batches))
        if not old.feasible:
            return batches
        new = check(self.instance, commitments.schedule_with(batches))
        is_no_worse = old.cost <= new.cost * (1 + EQUAL_COST_TOLERANCE) or not new.feasible
        return old_batches if is_no_worse else batches
