"""What a plan records about jobs that have no names, so that it can recognise them after their rows have moved."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cache
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from pbs.model.clock import SECONDS_IN
from pbs.model.constraint import Kind
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS

_DIGEST_BYTES = 5
_HALF_SECOND = timedelta(seconds=0.5)
_MIN_DIGITS_OF_A_LABEL = 4  # a shorter number is more likely a position or a quantity than an order number


class JobRecord(NamedTuple):
    """Digests of one job's row. They do not depend on the row's number, or on which date is time 0.

    Attributes
    ----------
    values
        The digest of all the job's fields but its release.
    release
        The digest of its release. It is separate because a table without releases takes them from the plan's start.
    label
        The digest of its cell in an unused column that tells the rows apart, or "" if there is no such column.
    """

    values: str
    release: str
    label: str


def digest(*values: Any) -> str:
    """Return a short hash of some values, which ignores the rounding errors of numbers and dates."""
    text = "\0".join(map(comparable_text, values))
    return blake2b(text.encode(errors="replace"), digest_size=_DIGEST_BYTES).hexdigest()


def comparable_text(value: Any) -> str:
    """Return a text that is equal for equal values, whether they were calculated or read from a file."""
    if isinstance(value, float):
        return f"{value + 0.0:.12g}"  # the sum turns -0 into 0
    if isinstance(value, datetime):  # as a workbook holds it: in local time, without a zone
        return (value.replace(tzinfo=None) + _HALF_SECOND).isoformat(timespec="seconds")
    return str(value)


def moments_of(instance: Instance, times: np.ndarray) -> list[Any]:
    """Return the times as dates if the instance has dates. Infinite times stay numbers."""
    if instance.clock is None:
        return times.tolist()
    moment = cache(instance.clock.moment)
    return [time if time == np.inf else moment(time) for time in times.tolist()]


def label_column(instance: Instance) -> str | None:
    """Return the header of the first unused column whose cells all differ and look like names, or None."""
    for header, cells in instance.source.extra_columns.items():
        if all(map(_looks_like_a_name, cells)) and len(set(cells)) == len(cells):
            return header
    return None


def _looks_like_a_name(cell: Any) -> bool:
    if not isinstance(cell, str | int | float):
        return False
    text = comparable_text(cell)
    if text.isdecimal():
        return len(text) >= _MIN_DIGITS_OF_A_LABEL
    return isinstance(cell, str) and any(map(str.isalpha, text))


def records_of(instance: Instance, labels: Sequence[Any] | None) -> dict[str, JobRecord]:
    """Return each job's record, by name. ``labels`` has one cell per job."""

    def durations(values: np.ndarray) -> list[float]:
        return (values * SECONDS_IN[instance.clock.unit] if instance.clock else values).tolist()

    columns = [instance.families, moments_of(instance, instance.due_or_never), durations(instance.processing_time)]
    columns += [instance.size.tolist(), instance.weight.tolist()]
    # Only the limits that a job has are included, so that a limit of another job does not change its record.
    limits = [""] * len(instance)
    for name, values in sorted(instance.job_constraints.items()):
        kind = JOB_CONSTRAINTS[name].kind
        if kind is Kind.TIME:
            values = moments_of(instance, values)
        elif kind is Kind.DURATION:
            values = durations(values)
        for job, value in enumerate(values):
            if value is not None and value != np.inf:
                limits[job] += f"{name}={comparable_text(value)};"
    rows = zip(*columns, limits, strict=True)
    return build_records(instance.job_names, rows, moments_of(instance, instance.release), labels)


def build_records(
    names: Sequence[str], rows: Iterable[Sequence[Any]], releases: Sequence[Any], labels: Sequence[Any] | None
) -> dict[str, JobRecord]:
    """Return the records of jobs with these values, releases and labels, by name."""
    label_digests = [""] * len(names) if labels is None else map(digest, labels)
    records = map(JobRecord, (digest(*row) for row in rows), map(cache(digest), releases), label_digests)
    return dict(zip(names, records, strict=True))
