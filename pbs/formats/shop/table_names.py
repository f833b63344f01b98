"""What the name of a sheet or a file says about the table in it."""

import re
from difflib import get_close_matches

from pbs.formats.tables.headers import split_camel_case

JOB_TABLE_NAMES = ("jobs", "lots")
# The names that a sheet or a file may have for each kind of table, in lower case and without punctuation.
_NAMES_BY_KIND = {
    "machines": "machines machine furnaces ovens",
    "families": "families family recipes",
    "downtime": "downtime downtimes maintenance stops",
    "holidays": "holidays holiday publicholidays publicholiday bankholidays bankholiday plantholidays companyholidays "
    "closeddays closingdays closures daysoff nonworkingdays feiertage",
    "unstaffed": "unstaffed unstaffedperiods unstaffedtimes",
    "setups": "setups setup setuptimes setupmatrix changeovers",
    "objective": "objective",
}
_KIND_OF_NAME = {name: kind for kind, names in _NAMES_BY_KIND.items() for name in names.split()}
TABLE_KINDS = tuple(_NAMES_BY_KIND)

# Further words that hint at a kind of table. They are too vague to have it read. "hours" stands for weekly hours.
_HINTS_BY_KIND = {
    "downtime": "shutdown outage breakdown stoppage repair unavailability wartung stillstand",
    "holidays": "vacation closure closed feiertag",
    "setups": "changeover transition rüstzeit rüstmatrix",
    "hours": "shift calendar workinghours openinghours staffedhours staffing schicht",
}
# A sheet or a file with one of these words in its name is about the plant, and does not describe it.
_WORDS_OF_NOTES = "note notes readme info help instructions manual guide about cover legend comments remarks todo"
_WORDS_OF_REPORTS = "summary pivot report chart dashboard statistics log changelog history revisions versions"
# Beside "machine" or "family", these words make a name hint at the table of machines or families.
_WORDS_OF_PLANT_DATA = "list table data master new extra capacity capacities speed speeds times hours limits"
_MISSPELLING_SIMILARITY = 0.8  # A name this similar to a table's, on difflib's scale, may be meant for that table.


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", split_camel_case(name).casefold())


def table_kind(name: str) -> str | None:
    """Return the kind of shop table that a sheet or a file of this name holds, or None."""
    return _KIND_OF_NAME.get(re.sub(r"[\W_]+", "", name.casefold()))


def is_named_as_notes(name: str) -> bool:
    """Return whether a name is that of notes or of a report."""
    words = _words(name)
    return "".join(words) == "readme" or not {*_WORDS_OF_NOTES.split(), *_WORDS_OF_REPORTS.split()}.isdisjoint(words)


def kind_hinted_by(name: str) -> str | None:
    """Return the kind of table that a name mentions or misspells, or None. It may also be "jobs" or "hours"."""
    if is_named_as_notes(name):
        return None
    words = _words(name)
    letters = "".join(words)
    hints = {hint: kind for kind, hints in _HINTS_BY_KIND.items() for hint in hints.split()}
    mentions = [(word, kind) for word, kind in (_KIND_OF_NAME | hints).items() if word in letters]
    if len(words) > 1 and set(words).isdisjoint(_WORDS_OF_PLANT_DATA.split()):  # "By family" is a pivot table.
        mentions = [(word, kind) for word, kind in mentions if word not in ("machine", "family")]
    if mentions:
        # "Machine downtime" is downtime: other tables are often named after the machines or the families.
        _, kind = min(mentions, key=lambda mention: mention[1] in ("machines", "families"))
        return kind
    if not set(JOB_TABLE_NAMES).isdisjoint(words):
        return "jobs"
    if "machine" in words or "family" in words:
        return None
    closest = get_close_matches(letters, _KIND_OF_NAME, n=1, cutoff=_MISSPELLING_SIMILARITY)
    return _KIND_OF_NAME[closest[0]] if closest else None
