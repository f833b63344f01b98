"""Build the instance that is left to solve around the batches that have started or are pinned."""

from dataclasses import replace
from typing import Any

from pbs.errors import InputError
from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.machine import Machine
from pbs.model.periods import Periods
from pbs.model.schedule import Batch
from pbs.model.timing import Timer
from pbs.planning.commitments import Commitments
from pbs.text import short_list

# The objective terms that are weighted sums over jobs. A stand-in has weight 0, so it adds nothing to them.
_JOB_TERMS = ("tardiness", "late_jobs", "flow_time")


class Remainder:
    """The part of an instance that may still be planned.

    A started batch delays the time at which its machine is free, and a pinned batch becomes downtime. With set-ups,
    downtime will not do, since the pinned batch's family matters too. There, one of its jobs stays in the instance as
    a stand-in, which fills the machine and can start at no other time.

    Attributes
    ----------
    instance
        The instance of the open jobs and the stand-ins, or None if no job is open.
    stand_ins
        The pinned batches as they appear in that instance, each with only its stand-in.
    fixed_cost
        What must be added to the cost of a schedule for that instance to get the cost of the whole plan.
    """

    def __init__(self, commitments: Commitments) -> None:
        self.commitments = commitments
        whole = commitments.instance
        fixed_batches = [*commitments.frozen, *commitments.pinned]
        fixed_jobs = {job for batch in fixed_batches for job in whole.indices_of(batch.jobs)}
        jobs = [job for job in range(len(whole)) if job not in fixed_jobs]
        timer = commitments.timer_after_started()
        later_releases = {job: timer.release[job] for job in jobs if timer.release[job] > whole.release[job]}
        uses_stand_ins = bool(jobs and whole.setups)
        self.fixed_cost = self._fixed_cost(later_releases, uses_stand_ins)

        job_edits: dict[int, dict[str, Any]] = {job: {"release": release} for job, release in later_releases.items()}
        self.stand_ins: list[Batch] = []
        if uses_stand_ins:
            for pin in commitments.pinned:
                longest_job = max(whole.indices_of(pin.jobs), key=whole.processing_time.__getitem__)
                jobs.append(longest_job)
                job_edits[longest_job] = self._stand_in_fields(pin, longest_job)
                self.stand_ins.append(replace(pin, jobs=(whole.job_names[longest_job],)))

        self.instance: Instance | None = whole if jobs else None
        if jobs and (fixed_batches or commitments.departed or commitments.until > 0):
            machines = [self._remaining_machine(index, timer) for index in range(len(whole.machines))]
            last_end = max([0.0, *(batch.end for batch in fixed_batches)])
            self.instance = whole.part(jobs, machines, job_edits).after_fixed_batches(last_end)

    def _fixed_cost(self, later_releases: dict[int, float], uses_stand_ins: bool) -> float:
        """Return the part of the whole plan's cost that the remaining instance does not count."""
        commitments = self.commitments
        whole = commitments.instance
        started_terms = commitments.check_batches(commitments.frozen).terms
        pinned_terms = commitments.check_batches(commitments.pinned, with_setups=False).terms
        cost = 0.0
        for term, factor in whole.objective.items():
            if term == "makespan":  # the remaining instance's makespan is already that of the whole plan
                continue
            value = started_terms.get(term, 0.0)
            if term in _JOB_TERMS or not uses_stand_ins:
                value += pinned_terms.get(term, 0.0)
            cost += factor * value
        # Flow time runs from the release, so a later release hides a part of it.
        hidden_flow_time = sum(
            whole.weight[job] * (release - whole.release[job]) for job, release in later_releases.items()
        )
        return cost + whole.objective.get("flow_time", 0.0) * float(hidden_flow_time)

    def _stand_in_fields(self, pin: Batch, job: int) -> dict[str, Any]:
        """Return the fields that make a job run alone, on the pinned batch's machine and at its time."""
        whole = self.commitments.instance
        machine = whole.shop.machine_index[str(pin.machine)]
        start = max(0.0, pin.start)
        return {
            "size": whole.shop.capacity[machine, whole.family_codes[job]],
            "weight": 0.0,
            "release": start,
            "latest_start": start + file_rounding(whole.clock) / 2,
            "max_processing_time": whole.processing_time[job],
            "eligible_machines": (str(pin.machine),),
        }

    def _remaining_machine(self, index: int, timer: Timer) -> Machine:
        """Return a machine as the started batches leave it. Without set-ups, its pinned batches are downtime."""
        commitments = self.commitments
        machine = replace(commitments.instance.machines[index], free_at=timer.free[index])
        name = str(machine.name)
        if not commitments.instance.setups:
            # A batch that ends at a pinned batch's start must still fit after that start was rounded in a file.
            slack = file_rounding(commitments.instance.clock) / 2
            pins = [pin for pin in commitments.pinned if str(pin.machine) == name]
            pinned_times = [(min(pin.start + slack, pin.end), pin.end) for pin in pins]
            return replace(machine, downtime=Periods(machine.downtime) + pinned_times)
        departed = [batch for batch in commitments.departed if str(batch.machine) == name]
        if timer.family[index] is None and departed:
            raise InputError(
                f"the next set-up on {name} depends on the family of {short_list(departed[-1].gone)}, which is no "
                "longer in the job table: add a column 'family' to the initial schedule"
            )
        return replace(machine, initial_family=timer.family[index])
