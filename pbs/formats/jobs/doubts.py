"""Warnings for a job table that can be read, but that may mean something else."""

import re
import unicodedata
from collections import Counter, defaultdict
from datetime import date
from typing import Any

import numpy as np

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.headers import JOB_FIELDS, is_mass, normal_mapping
from pbs.formats.tables.name_matching import as_number
from pbs.formats.tables.table import Table
from pbs.model.clock import SECONDS_IN
from pbs.model.instance import Instance
from pbs.text import some

# For each field: what an ignored header that may be meant for it has in it, and what its absence means.
_LIKELY = {
    "family": (
        r"famil|recip|rezept|recette|receta|produ[ck]|program|material|arti[ck]|\bpart|\bitem|\bsku|\btype?\b|class|"
        r"categor|grade|alloy|\bprocess\b|operation|\bstep|route|group|gruppe",
        "all jobs are of one family",
    ),
    "size": (
        r"qty|quantit|wafer|piece|\bpcs|\bunits\b|volume|amount|\bcount|menge|anzahl|stück|\bload|\bmass|size|area|slots",
        "every job has size 1",
    ),
    "release": (r"releas|ready|arriv|avail|earliest|receiv|not before|eingang|freigabe", "no job has a release"),
    "weight": (r"urgen|importan|\brank|\bhot\b|\brush|prior|dringl|expedit", "all jobs are equally urgent"),
}
_REMARKS = (
    r"note|comment|remark|descr|customer|client|owner|operator|planner|status|name|\bid\b|order|machine|text|info"
)
_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{2,4}")
_PLACEHOLDERS = ("n/a", "n.a.", "nan", "null", "none", "-", "--", "?", "tbd", "unknown", "(blank)", '"', "ditto")
# An old release stands apart from the later ones by so many days, and so many times their own largest gap.
_OLD_DAYS, _OLD_FACTOR = 2, 3


def warn_of_doubts(table: Table, instance: Instance, options: ReadOptions) -> None:
    _ignored_columns(table, options)
    _families(table, instance)
    if instance.clock and options.start is None and not options.is_continued:
        _old_releases(table, instance)


def _ignored_columns(table: Table, options: ReadOptions) -> None:
    settled = {*table.cells, *normal_mapping(options.columns, JOB_FIELDS)}
    likely = {header: _field_for(header, cells) for header, cells in table.ignored.items()}
    for field, (_, effect) in _LIKELY.items():
        headers = [header for header in likely if likely[header] == field]
        if field == "family":
            headers = headers or [header for header in likely if likely[header] is None and _groups_jobs(table, header)]
        headers = [header for header in headers if _matters(field, table.ignored[header])]
        if headers and field not in settled:
            verb = "is" if len(headers) == 1 else "are"
            warn(
                f"{table.source}: {some(map(repr, headers))} {verb} ignored, so {effect}. "
                f"Say {argument('columns', {field: headers[0]})} to use it, or {argument('columns', {field: ''})}"
            )


def _field_for(header: str, cells: list[Any]) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).casefold()
    if is_mass(header):
        return "size"
    for field in ("weight", "release", "size", "family"):
        if re.search(_LIKELY[field][0], words):
            return field
    return "release" if all(isinstance(cell, date) or _DATE.match(str(cell)) for cell in cells[:20]) else None


def _groups_jobs(table: Table, header: str) -> bool:
    """Whatever its language, a full column of words may be the family."""
    cells = table.ignored[header]
    is_words = all(isinstance(cell, str) and cell[:1].isalpha() and len(cell) < 40 for cell in cells)
    return is_words and not re.search(_REMARKS, header.casefold())


def _matters(field: str, cells: list[Any]) -> bool:
    values = set(map(str, cells))
    return (
        bool(values - {"", "1", "1.0"})
        if field == "size"
        else bool(values - {""})
        if field == "release"
        else len(values) > 1
    )


def _families(table: Table, instance: Instance) -> None:
    header = table.headers.get("family", "family")
    spellings = defaultdict(list)
    for name, count in Counter(instance.families).items():
        number = as_number(name) if re.fullmatch(r"\d+([.,]0+)?", name) else name
        spellings[" ".join(unicodedata.normalize("NFKC", number).casefold().rstrip(".,;").split())].append(name)
        if count > 1 and name.casefold() in _PLACEHOLDERS:
            where = table.cell(instance.families.index(name), "family")
            warn(f"{where}: {count} jobs have the {header} {name!r}, and may share a batch. Give each its real family")
    if alike := sorted(name for names in spellings.values() if len(names) > 1 for name in names):
        how = (
            "letter case"
            if len({name.casefold() for name in alike}) < len(alike)
            else "spaces, zeros, stops or the width of letters"
        )
        warn(
            f"{table.source}: {header!r} has different families, though only by {how}: {some(alike)}. Use one spelling"
        )


def _old_releases(table: Table, instance: Instance) -> None:
    """A lot that has waited for a week pulls the whole plan into the past."""
    assert instance.clock
    releases = np.sort(np.maximum(instance.release, min(machine.free_at for machine in instance.machines)))
    gaps = np.diff(releases)
    later_gaps = np.append(np.maximum.accumulate(gaps[::-1])[::-1][1:], 0.0)
    least = max(_OLD_DAYS * SECONDS_IN["d"] / SECONDS_IN[instance.clock.unit], instance.processing_time.max())
    stands_apart = np.flatnonzero((gaps > np.maximum(least, _OLD_FACTOR * later_gaps))[: len(releases) // 2])
    if len(stands_apart):
        where = table.cell(int(instance.release.argmin()), "release")
        first, others = (instance.show_time(releases[at]) for at in (0, stands_apart[-1] + 1))
        warn(
            f"{where}: the plan begins with this {table.headers.get('release', 'release')}, at {first}, long before "
            f"the others from {others} on. Say when it begins with {argument('start')}"
        )
