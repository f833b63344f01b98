"""One way in which a schedule breaks a constraint."""

from dataclasses import dataclass

from pbs.text import short_list

_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Violation:
    """A broken constraint, with the place where it is broken. ``str(violation)`` describes it in a sentence.

    Attributes
    ----------
    kind
        The name of the constraint, as in ``Instance.rules``: ``capacity``, ``family_capacity``, ``families``,
        ``downtime``, ``unstaffed``, ``setups``, ``forbidden``, ``eligible_machines``, ``max_processing_time`` or
        ``latest_start``. Or one of ``release``, ``free_at``, ``overlap``, ``duration``, ``mixed_families``,
        ``earlier_step``, ``invalid_time``, ``unknown_job``, ``unknown_machine``, ``unscheduled`` and ``duplicate``.
    reason
        What is wrong, without the jobs and the machine.
    jobs
        The names of the jobs: one for a constraint of a job, and else all those of the batch.
    machine, batch
        The machine's name, and the batch's number as ``Schedule.rows`` gives it. Both are None for ``unscheduled``
        and ``duplicate``.
    amount
        By how much the constraint is broken, as a size for capacities and otherwise as a time. It is None for a
        constraint that has no amount.
    """

    kind: str
    reason: str
    jobs: tuple[str, ...]
    machine: str | None = None
    batch: int | None = None
    amount: float | None = None

    def __str__(self) -> str:
        noun = "jobs" if len(self.jobs) > 1 else "job"
        subject = f"{noun} {short_list(self.jobs, _NAMES_SHOWN)}"
        if self.machine is not None:
            subject += f" on machine {self.machine}"
        if self.kind in ("unknown_job", "unscheduled", "duplicate"):  # their reasons continue the sentence
            return f"{subject} {self.reason}"
        return f"{subject}: {self.reason}"
