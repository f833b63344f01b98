"""Recognising an earlier plan's jobs in today's instance, when they have only their row numbers as names.

A row number means another job as soon as a row is removed or the table is sorted, so such jobs are matched by their
content. Where that is not certain, it matters only for a job that has started or is pinned: any other job is checked
against today's data, and may be planned again anyway. Each doubt therefore becomes a ``Caveat``.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from pbs.errors import note
from pbs.model.caveat import Caveat, Stage
from pbs.model.clock import file_rounding
from pbs.model.instance import Instance
from pbs.model.job_records import JobRecord, label_column, records_of
from pbs.model.schedule import Batch, Schedule
from pbs.text import short_list

NAMING_ADVICE = "Give each job a name, in a column 'job'. For a job that is in the plan, use its number there"
_FIXED = Stage.STARTED | Stage.PINNED


class EarlierJob(NamedTuple):
    """A job of an earlier plan, with the family and the start of its batch. The start is on today's time axis."""

    record: JobRecord
    family: str | None
    start: float


class Matching(NamedTuple):
    """The new name of each name in a plan, and the doubts about them."""

    names: dict[str, str]
    caveats: list[Caveat]


def for_instance(schedule: Schedule, instance: Instance) -> Schedule:
    """Return the schedule for another instance: on its clock, and with its numbers for jobs that have no names."""
    old_instance = schedule.instance
    if old_instance is instance or not instance.source.is_numbered:
        return schedule.on_clock_of(instance)

    header = label_column(old_instance)
    has_labels = header in instance.source.extra_columns
    old_records = records_of(old_instance, old_instance.source.extra_columns[header] if header and has_labels else None)
    records = records_of(instance, instance.source.extra_columns[header] if header and has_labels else None)
    # In Python, only some of the jobs may lack a name.
    records = {name: records[name] for row, name in enumerate(instance.job_names, 1) if name == str(row)}
    named = instance.job_index.keys() - records.keys()

    converted = schedule.on_clock_of(instance)
    earlier = {
        name: EarlierJob(old_records[name], schedule.family_of(batch), batch.start)
        for batch in converted.batches
        for name in batch.jobs
        if name in old_records and name.isdecimal() and name not in named
    }
    departed_names = [name for batch in (*schedule.batches, *schedule.departed) for name in batch.gone]
    names, caveats = match_jobs(instance, records, earlier, departed_names)

    def rename(old_names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names.get(name, name) for name in old_names)

    def renamed(batch: Batch) -> Batch:
        return replace(batch, jobs=rename(batch.jobs), gone=rename(batch.gone), late=batch.late and rename(batch.late))

    caveats += [caveat._replace(jobs=rename(caveat.jobs)) for caveat in schedule.caveats]
    batches = tuple(map(renamed, converted.batches))
    return replace(converted, batches=batches, departed=tuple(map(renamed, converted.departed)), caveats=tuple(caveats))


def match_jobs(
    instance: Instance, records: Mapping[str, JobRecord], earlier: Mapping[str, EarlierJob], departed: Iterable[str]
) -> Matching:
    """Match the ``earlier`` jobs, whose names are numbers, to those of today's jobs that have ``records``.

    ``departed`` has the plan's names for jobs that had already left. A job without a match keeps its number, unless
    one of today's jobs has that number. Then it becomes, for example, "former 3".
    """
    matcher = _Matcher(instance, records, earlier)
    matcher.match_equal_rows()
    matcher.match_equal_labels()
    has_moved = any(old != new for old, new in matcher.names.items())
    matcher.doubt_unmatched_jobs()
    if has_moved:
        note(f"the plan's jobs have no names, and are matched to the rows of {instance.name} by their content")
    else:
        matcher.match_rows_edited_in_place()

    names = matcher.names
    departed = list(departed)
    taken = {*instance.job_names, *earlier, *departed}
    for old in (*earlier, *departed):
        if old not in names and old in records:
            names[old] = _unused_name(f"former {old}", taken)
    caveats = [caveat._replace(jobs=tuple(names.get(old, old) for old in caveat.jobs)) for caveat in matcher.caveats]
    return Matching(names, caveats)


def _unused_name(preferred: str, taken: set[str]) -> str:
    name = preferred
    count = 1
    while name in taken:
        count += 1
        name = f"{preferred} ({count})"
    taken.add(name)
    return name


class _Matcher:
    """Pairs earlier jobs with today's, the most certain pairs first.

    Attributes
    ----------
    names
        Today's name of each earlier job that has a match.
    old_left, new_left
        The earlier jobs and today's records that have no match yet, in the order of their rows.
    """

    def __init__(self, instance: Instance, records: Mapping[str, JobRecord], earlier: Mapping[str, EarlierJob]) -> None:
        self.instance = instance
        self.names: dict[str, str] = {}
        self.caveats: list[Caveat] = []
        self.old_rows = sorted(earlier, key=int)
        self.old_left = {name: earlier[name] for name in self.old_rows}
        self.new_left = dict(records)
        self.lacks_releases = not instance.release.any() and len({job.record.release for job in earlier.values()}) == 1

    def _content(self, record: JobRecord) -> tuple[str, str]:
        return record.values, "" if self.lacks_releases else record.release

    def _pair(self, old: str, new: str) -> None:
        self.names[old] = new
        del self.old_left[old]
        del self.new_left[new]

    def _doubt(self, jobs: Iterable[str], problem: str, is_error: bool, stages: Stage = _FIXED) -> None:
        message = f"the plan's jobs have no names, and the rows of {self.instance.name} have changed: {problem}"
        self.caveats.append(Caveat(tuple(jobs), stages, f"{message}. {NAMING_ADVICE}", is_error))

    def match_equal_rows(self) -> None:
        """Pair the rows that are equal in everything. Several such rows are interchangeable, unless some have left."""
        groups: dict[tuple, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for name, job in self.old_left.items():
            groups[self._content(job.record), job.record.label][0].append(name)
        for name, record in self.new_left.items():
            groups[self._content(record), record.label][1].append(name)

        for old_names, new_names in groups.values():
            if len(old_names) > len(new_names) > 0:
                problem = f"the jobs {short_list(old_names)} were equal, and it is unknown which of them have left"
                self._doubt(old_names, problem, is_error=True)
            for name in set(old_names).intersection(new_names):
                self._pair(name, name)
            old_names = [name for name in old_names if name in self.old_left]
            new_names = [name for name in new_names if name in self.new_left]
            for old, new in zip(old_names, new_names, strict=False):
                self._pair(old, new)

    def match_equal_labels(self) -> None:
        """Pair the rows that have other values now, but the same text in a column that tells the rows apart."""
        with_label = defaultdict(list)
        for name, record in self.new_left.items():
            with_label[record.label].append(name)
        for old, job in list(self.old_left.items()):
            candidates = with_label.pop(job.record.label, []) if job.record.label else []
            if len(candidates) > 1:
                self._doubt([old], f"its job {old} may be any of {short_list(candidates)} now", is_error=True)
            elif candidates:
                (new,) = candidates
                if self._content(job.record) != self._content(self.new_left[new]):
                    problem = f"its job {old} is taken to be today's {new}, which has the same text but other values"
                    self._doubt([old], problem, is_error=False)
                self._pair(old, new)

    def doubt_unmatched_jobs(self) -> None:
        """Record a caveat for each job that seems to have left, but may be one of the new rows after an edit.

        That is likely if the new row has the job's place among the other rows, or differs from it only in its label.
        """
        instance = self.instance
        with_content = {self._content(record): name for name, record in self.new_left.items()}
        # For each family, and for each family and matched row above, the new job with the earliest release.
        earliest: dict[tuple, tuple[float, str]] = {}
        above = None
        for job, name in enumerate(instance.job_names):
            if name not in self.new_left:
                above = name
                continue
            candidate = (instance.release.item(job), name)
            for key in ((instance.families[job],), (instance.families[job], above)):
                earliest[key] = min(earliest.get(key, candidate), candidate)

        def released_by(start: float, *key: str | None) -> str | None:
            release, name = earliest.get(key, (math.inf, None))
            return name if release <= start + file_rounding(instance.clock) else None

        above = None
        for old in self.old_rows:
            if old in self.names:
                above = self.names[old]
                continue
            record, family, start = self.old_left[old]
            likely = with_content.get(self._content(record)) if record.label else released_by(start, family, above)
            possible = None if record.label else released_by(start, family)
            if likely:
                self._doubt([old], f"it is unknown whether its job {old} is today's {likely}, or has left", True)
            elif possible:
                problem = f"its job {old} is taken to have left, although today's {possible} could be it after an edit"
                self._doubt([old], problem, is_error=False)

    def match_rows_edited_in_place(self) -> None:
        """Let a job that is otherwise unknown keep its row. This is only for a table in which no row has moved."""
        edited = [name for name, job in self.old_left.items() if name in self.new_left and not job.record.label]
        for name in edited:
            self._pair(name, name)
            self._doubt([name], f"its pinned job {name} may not be today's {name}", is_error=True, stages=Stage.PINNED)
            # Unless a caveat above refuses it, the row has another family now, or a later release.
            self._doubt([name], f"its job {name} is taken to be back for another step", False, Stage.STARTED)
        if edited:
            note(f"these jobs have other values than when the plan was made: {short_list(edited)}")
