"""Warnings about a job table that can be read, but that may not mean what its author intended."""

import re
import unicodedata
from collections import Counter, defaultdict

import numpy as np

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.jobs.header_hints import is_negated
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import JOB_FIELDS, normalise_mapping, split_header, text_before_brackets
from pbs.formats.tables.name_matching import normalise_numeric_name
from pbs.formats.tables.table import Table
from pbs.formats.tables.unused_columns import holds_flags
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.text import short_list

_PLACEHOLDERS = ("n/a", "n.a.", "nan", "null", "none", "-", "--", "?", "tbd", "unknown", "(blank)", '"', "ditto")
_EARLY_RELEASE_DAYS = 2  # An unusually early release is followed by a gap of more than this many days.
_EARLY_RELEASE_GAP_RATIO = 3  # That gap is also more than this many times as long as any later one.


def warn_of_likely_mistakes(table: Table, instance: Instance, options: ReadOptions) -> None:
    """Warn of placeholders among the families, and of doubtful releases or eligible machines."""
    _warn_of_placeholder_families(table, instance)
    if "release" not in normalise_mapping(options.columns, JOB_FIELDS):
        _warn_of_releases_that_are_no_times(table, instance)
    header = table.headers.get("eligible_machines", "")
    if is_negated(text_before_brackets(header)):
        warn(
            f"{table.source}: {header!r} is read as the only machines that a job may use. If it means the opposite, "
            "list the other machines. If not, rename it"
        )
    if instance.clock and options.start is None and not options.is_continued:
        _warn_of_early_releases(table, instance)


def _warn_of_releases_that_are_no_times(table: Table, instance: Instance) -> None:
    """Warn if a header such as "Ready" or "Available" seems to stand over flags or quantities."""
    header = table.headers.get("release", "")
    name, unit = split_header(header)
    if name not in ("ready", "released", "available") or unit or instance.clock:
        return
    column = ColumnContents(header, table.cells["release"])
    are_flags = holds_flags(column) and instance.release.any()
    are_quantities = name == "available" and (instance.release > instance.due_or_never).all()
    if are_flags or are_quantities or "%" in header:
        warn(
            f"{table.source}: {header!r} is read as the time of release, but it may say whether or how much is there. "
            f"If so, remove the jobs that are not ready, and give {argument('columns', {'release': ''})}. "
            f"If not, confirm with {argument('columns', {'release': header})}"
        )


def _warn_of_placeholder_families(table: Table, instance: Instance) -> None:
    """Warn of a family such as "n/a", which would let unrelated jobs share a batch."""
    header = table.headers.get("family", "family")
    for name, count in Counter(instance.families).items():
        if count > 1 and name.casefold() in _PLACEHOLDERS:
            where = table.cell(instance.families.index(name), "family")
            warn(f"{where}: {count} jobs have the {header} {name!r}, and may share a batch. Give each its real family")


def warn_of_similar_families(table: Table, families: list[str]) -> None:
    """Warn of families that seem to be different spellings of the same name."""
    spellings = defaultdict(list)
    for name in dict.fromkeys(families):
        spellings[_spelling_key(name)].append(name)
    similar = sorted(name for names in spellings.values() if len(names) > 1 for name in names)
    if not similar:
        return
    differ_in_case = len({name.casefold() for name in similar}) < len(similar)
    difference = "letter case" if differ_in_case else "spaces, zeros, punctuation or the width of letters"
    header = table.headers.get("family", "family")
    warn(
        f"{table.source}: {header!r} has family names that differ only in {difference}: {short_list(similar)}. "
        "Use one spelling"
    )


def _spelling_key(name: str) -> str:
    """Return a key that ignores letter case and width, repeated spaces, extra zeros and final punctuation."""
    if re.fullmatch(r"\d+([.,]0+)?", name):
        name = normalise_numeric_name(name)
    folded = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(folded.rstrip(".,;").split())


def _warn_of_early_releases(table: Table, instance: Instance) -> None:
    """Warn if a few jobs were released long before the others.

    By default a plan begins at the earliest release, so one job that has waited for a week moves it into the past.
    """
    assert instance.clock
    first_free_time = min(machine.free_at for machine in instance.machines)
    releases = np.sort(np.maximum(instance.release, first_free_time))
    gaps = np.diff(releases)
    largest_gap_from_here = np.maximum.accumulate(gaps[::-1])[::-1]
    largest_later_gap = np.append(largest_gap_from_here[1:], 0.0)

    min_gap = _EARLY_RELEASE_DAYS * SECONDS_IN["d"] / SECONDS_IN[instance.clock.unit]
    min_gap = max(min_gap, instance.processing_time.max())
    is_unusual = gaps > np.maximum(min_gap, _EARLY_RELEASE_GAP_RATIO * largest_later_gap)
    unusual_gaps = np.flatnonzero(is_unusual[: len(releases) // 2])  # At most half of the jobs can be the early ones.
    if not len(unusual_gaps):
        return

    where = table.cell(int(instance.release.argmin()), "release")
    header = table.headers.get("release", "release")
    first_release = instance.show_time(releases[0])
    first_usual_release = instance.show_time(releases[unusual_gaps[-1] + 1])
    warn(
        f"{where}: the plan begins with this {header}, at {first_release}, but the other jobs are not released until "
        f"{first_usual_release}. Say when it begins with {argument('start')}"
    )
