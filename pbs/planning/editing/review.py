"""What ``pbs check`` finds out about a plan, which a hand may have edited."""

from dataclasses import asdict, replace
from typing import Any

from pbs.model.checker import check
from pbs.model.objective import PLAIN
from pbs.model.schedule import Batch, Schedule
from pbs.model.verdict import Verdict
from pbs.planning.commitments import duration_of
from pbs.planning.editing.retime import timed_afresh
from pbs.planning.figures import late_jobs
from pbs.planning.freeze import as_of
from pbs.planning.summary_lines import as_lines, change_lines, describe_late
from pbs.text import printable

_LATE_SHOWN = 20


class Review:
    """The plan as it is written, and timed afresh if that is asked for or may mend it."""

    def __init__(self, recorded: Schedule, freeze_until: float | None, wants_fresh_times: bool) -> None:
        self.instance = instance = recorded.instance
        recorded = recorded.as_record()
        self.plan = as_of(recorded, freeze_until)
        self.verdict = check(instance, self.plan)
        self.fresh: Schedule | None = None
        self.fresh_verdict: Verdict | None = None
        if wants_fresh_times or not self.verdict.feasible:
            self.fresh = timed_afresh(recorded, self.plan)
            self.fresh_verdict = check(instance, self.fresh)

    @property
    def feasible_plan(self) -> Schedule | None:
        """The one to write or to draw."""
        if self.fresh_verdict and self.fresh_verdict.feasible:
            return self.fresh
        # A pin or a set-up may leave no room for the order, though the written times keep every rule.
        return self.plan if self.verdict.feasible else None

    def facts(self) -> dict[str, Any]:
        facts = self._facts(self.plan, self.verdict) | {"excused": self.verdict.excused}
        if self.fresh and self.fresh_verdict and self.fresh.changes:
            facts["retimed"] = self._facts(self.fresh, self.fresh_verdict) | {"changes": self.fresh.changes.lists()}
        return facts

    def _facts(self, plan: Schedule, verdict: Verdict) -> dict[str, Any]:
        facts = {name: getattr(verdict, name) for name in ("feasible", "cost", "violations", "terms")}
        facts["details"] = [asdict(violation) for violation in verdict.details]
        return facts | {"late_jobs": self._late(plan)}

    def _late(self, plan: Schedule) -> dict[str, float]:
        """The checker's end counts, and a batch that has not started lasts as long as its jobs need."""
        known = self.instance.job_index

        def ended(batch: Batch) -> Batch:
            has_started = batch.start < plan.frozen_until
            return batch if has_started else replace(batch, end=batch.start + duration_of(self.instance, batch))

        batches = (replace(batch, jobs=tuple(name for name in batch.jobs if name in known)) for batch in plan.batches)
        return dict(late_jobs(replace(plan, batches=tuple(map(ended, batches)))))

    def describe(self) -> str:
        lines = [self._headline(self.verdict, "Feasible. Cost", "Infeasible. Cost as it stands")]
        lines += [f"- {printable(fault)}" for fault in self.verdict.violations]
        if self.verdict.excused:
            lines.append("Batches that have started stay as recorded, though:")
            lines += [f"- {printable(fault)}" for fault in self.verdict.excused]
        shown = self.feasible_plan or self.plan
        details = {"Late jobs": describe_late(self.instance, self._late(shown), _LATE_SHOWN)}
        if self.fresh_verdict and shown is self.fresh and shown.changes:
            lines.append(self._headline(self.fresh_verdict, "Timed afresh, it is feasible. Cost", ""))
            details |= change_lines(shown.changes)
        elif self.fresh_verdict and not self.verdict.feasible:
            faults = self.fresh_verdict.violations
            is_same = set(faults) == set(self.verdict.violations)
            lines.append("New times do not mend that." if is_same else "Timed afresh, it still breaks these rules:")
            lines += [] if is_same else [f"- {printable(fault)}" for fault in faults]
        return "\n".join([*lines, as_lines(details)])

    def _headline(self, verdict: Verdict, if_feasible: str, if_not: str) -> str:
        terms = ", ".join(f"{term} {value:.12g}" for term, value in verdict.terms.items())
        headline = f"{if_feasible if verdict.feasible else if_not} {verdict.cost:.12g}"
        return headline if self.instance.objective == PLAIN else f"{headline} ({terms})"
