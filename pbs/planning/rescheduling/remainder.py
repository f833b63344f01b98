"""The instance that is left to solve, around the batches that have started or are pinned."""

from dataclasses import replace
from typing import Any

from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.model.machine import Machine
from pbs.model.schedule import Batch
from pbs.model.timing import Timer
from pbs.planning.commitments import Commitments
from pbs.planning.freeze import rounding_of
from pbs.text import some

_JOB_TERMS = ("tardiness", "late_jobs", "flow_time")


class Remainder:
    """A pinned batch is downtime. With set-ups its family matters too, so there one job stands in for it, which fills
    its machine and can start at no other time.

    Attributes
    ----------
    instance
        None if no job is left.
    stand_ins
        The pinned batches as the instance has them.
    fixed_cost
        What a schedule of the whole costs more than its part for this instance.
    """

    def __init__(self, commitments: Commitments) -> None:
        self.commitments = commitments
        whole = commitments.instance
        fixed = [*commitments.frozen, *commitments.pinned]
        taken = {job for batch in fixed for job in commitments.jobs_of(batch)}
        jobs = [job for job in range(len(whole)) if job not in taken]
        timer = commitments.timer()
        edits: dict[int, dict[str, Any]] = {
            job: {"release": timer.release[job]} for job in jobs if timer.release[job] > whole.release[job]
        }
        self.stand_ins: list[Batch] = []
        self.fixed_cost = self._fixed_cost(edits, has_stand_ins=bool(jobs and whole.setups))
        for pin in commitments.pinned if jobs and whole.setups else ():
            job = max(commitments.jobs_of(pin), key=whole.processing_time.__getitem__)
            jobs.append(job)
            edits[job] = self._stand_in(pin, job)
            self.stand_ins.append(replace(pin, jobs=(whole.job_names[job],)))

        self.instance: Instance | None = whole if jobs else None
        if jobs and (fixed or commitments.departed or commitments.until > 0):
            machines = [self._machine(at, timer) for at in range(len(whole.machines))]
            last_end = max([0.0, *(batch.end for batch in fixed)])
            self.instance = whole.part(jobs, machines, edits).after_fixed_batches(last_end)

    def _fixed_cost(self, edits: dict[int, dict[str, Any]], has_stand_ins: bool) -> float:
        commitments, whole = self.commitments, self.commitments.instance
        started = commitments.verdict(commitments.frozen).terms
        pinned = commitments.verdict(commitments.pinned, with_setups=False).terms
        cost = 0.0
        for term, factor in whole.objective.items():
            if term != "makespan":  # the remainder's is that of the whole
                counts_pins = term in _JOB_TERMS or not has_stand_ins
                cost += factor * (started.get(term, 0.0) + counts_pins * pinned.get(term, 0.0))
        waiting = sum(whole.weight[job] * (edit["release"] - whole.release[job]) for job, edit in edits.items())
        return cost + whole.objective.get("flow_time", 0.0) * float(waiting)

    def _stand_in(self, pin: Batch, job: int) -> dict[str, Any]:
        whole = self.commitments.instance
        return {
            "size": whole.shop.capacity[whole.shop.machine_index[str(pin.machine)], whole.family_codes[job]],
            "weight": 0.0,
            "release": max(0.0, pin.start),
            "latest_start": max(0.0, pin.start) + rounding_of(whole) / 2,
            "max_processing_time": whole.processing_time[job],
            "eligible_machines": (str(pin.machine),),
        }

    def _machine(self, at: int, timer: Timer) -> Machine:
        commitments = self.commitments
        machine = replace(commitments.instance.machines[at], free_at=timer.free[at])
        name = str(machine.name)
        if not commitments.instance.setups:
            slack = (
                rounding_of(commitments.instance) / 2
            )  # a batch that ends at a pin's start still does so after a file
            pins = (
                (min(pin.start + slack, pin.end), pin.end) for pin in commitments.pinned if str(pin.machine) == name
            )
            return replace(machine, downtime=(*machine.downtime, *pins))
        gone = [batch for batch in commitments.departed if str(batch.machine) == name]
        if timer.family[at] is None and gone:
            raise InputError(
                f"the next set-up on {name} depends on the family of {some(gone[-1].gone)}, which left the table: "
                "give the initial schedule a column family"
            )
        return replace(machine, initial_family=timer.family[at])
