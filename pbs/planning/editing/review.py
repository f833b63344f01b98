"""The findings of ``pbs check`` about a plan, which a planner may have edited."""

from dataclasses import asdict, replace
from typing import Any

from pbs.model.checker import check
from pbs.model.objective import PLAIN
from pbs.model.schedule import Schedule
from pbs.model.verdict import Verdict
from pbs.planning.commitments import planned_end
from pbs.planning.editing.retime import retime_plan
from pbs.planning.figures import late_jobs
from pbs.planning.freeze import freeze_plan
from pbs.planning.plan_warnings import report_caveats, warn_of_started_batches
from pbs.planning.summary_lines import change_lines, describe_late_jobs, format_lines
from pbs.text import printable

_LATE_JOBS_SHOWN = 20


class Review:
    """A plan that is checked as it is written, and where needed again with its start times recalculated.

    Attributes
    ----------
    plan, verdict
        The plan as it is written, and the checker's verdict on it.
    retimed, retimed_verdict
        The same with recalculated start times. They are None if the plan is feasible and ``always_retime`` is false.
    """

    def __init__(self, recorded: Schedule, freeze_until: float | None, always_retime: bool) -> None:
        self.instance = recorded.instance
        recorded = recorded.as_record()
        self.plan = freeze_plan(recorded, freeze_until)
        report_caveats(recorded, self.plan.frozen_until, keeps_open_times=not always_retime)
        warn_of_started_batches(self.instance, self.plan.batches, self.plan.frozen_until)
        self.verdict = check(self.instance, self.plan)
        self.retimed: Schedule | None = None
        self.retimed_verdict: Verdict | None = None
        if always_retime or not self.verdict.feasible:
            self.retimed = retime_plan(recorded, self.plan)
            self.retimed_verdict = check(self.instance, self.retimed)

    @property
    def feasible_plan(self) -> Schedule | None:
        """The plan to write or draw: the retimed one if it is feasible, or else the written one if that is."""
        if self.retimed_verdict and self.retimed_verdict.feasible:
            return self.retimed
        # With pins or set-ups, recalculating the times can fail even though the written times are feasible.
        return self.plan if self.verdict.feasible else None

    def facts(self) -> dict[str, Any]:
        """Return the findings under their JSON keys."""
        facts = self._plan_facts(self.plan, self.verdict)
        facts["excused"] = self.verdict.excused
        if self.retimed and self.retimed_verdict and self.retimed.changes:
            facts["retimed"] = self._plan_facts(self.retimed, self.retimed_verdict)
            facts["retimed"]["changes"] = self.retimed.changes.lists()
        return facts

    def _plan_facts(self, plan: Schedule, verdict: Verdict) -> dict[str, Any]:
        facts = {name: getattr(verdict, name) for name in ("feasible", "cost", "violations", "terms")}
        facts["details"] = [asdict(violation) for violation in verdict.details]
        facts["late_jobs"] = self._tardiness_of_late_jobs(plan)
        return facts

    def _tardiness_of_late_jobs(self, plan: Schedule) -> dict[str, float]:
        """Return each late job's tardiness as the checker counts it.

        A batch that has started ends when the plan says. Any other ends as soon as it can be unloaded.
        """
        batches = []
        for batch in plan.batches:
            known_jobs = tuple(name for name in batch.jobs if name in self.instance.job_index)
            has_started = batch.start < plan.frozen_until
            end = batch.end if has_started else planned_end(self.instance, batch)
            batches.append(replace(batch, jobs=known_jobs, end=end))
        return dict(late_jobs(replace(plan, batches=tuple(batches))))

    def describe(self) -> str:
        """Return the findings as text."""
        opening = "Feasible. Cost" if self.verdict.feasible else "Infeasible. Cost as written:"
        lines = [f"{opening} {self._describe_cost(self.verdict)}", *_bullets(self.verdict.violations)]
        if self.verdict.excused:
            lines.append("These violations are accepted, because batches that have started stay as recorded:")
            lines += _bullets(self.verdict.excused)

        shown = self.feasible_plan or self.plan
        late = self._tardiness_of_late_jobs(shown)
        details = {"Late jobs": describe_late_jobs(self.instance, late, _LATE_JOBS_SHOWN)}
        if self.retimed_verdict and shown is self.retimed and shown.changes:
            cost = self._describe_cost(self.retimed_verdict)
            lines.append(f"With its start times recalculated, the plan is feasible. Cost {cost}")
            details |= change_lines(shown.changes)
        elif self.retimed_verdict and not self.verdict.feasible:
            remaining = self.retimed_verdict.violations
            if set(remaining) == set(self.verdict.violations):
                lines.append("Recalculating the start times does not fix this.")
            else:
                lines.append("With its start times recalculated, the plan still has these violations:")
                lines += _bullets(remaining)
        return "\n".join([*lines, format_lines(details)])

    def _describe_cost(self, verdict: Verdict) -> str:
        cost = f"{verdict.cost:.12g}"
        if self.instance.objective == PLAIN:
            return cost
        terms = ", ".join(f"{term} {value:.12g}" for term, value in verdict.terms.items())
        return f"{cost} ({terms})"


def _bullets(violations: tuple[str, ...]) -> list[str]:
    return [f"- {printable(violation)}" for violation in violations]
