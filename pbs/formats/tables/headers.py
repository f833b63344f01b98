"""Which column is which: the usual names of each field, and units in headers."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pbs.arguments import argument
from pbs.errors import InputError, unknown
from pbs.model.constraint import Kind
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.rules import CONSTRAINTS
from pbs.text import some

_UNITS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours std",
    "d": "d day days",
}
UNITS = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_MASSES = "kg kgs kilo kilos kilogram kilograms g gram grams mg oz lb lbs pounds t ton tons tonne tonnes"
MASSES = tuple(_MASSES.split())
# Of all kinds of table:
NAME_FIELDS = ("job", "family", "machine", "from", "to", "term", "file")
_TIME_CONSTRAINTS = [name for name, declared in CONSTRAINTS.items() if declared.kind is Kind.TIME]
MOMENT_FIELDS = ("release", "due", *_TIME_CONSTRAINTS, "start", "end", "free_at")
_JOB = "jobid jobname jobno jobnumber lot lotid lotname lotno lotnumber | id name order orderid orderno task"


@dataclass(frozen=True)
class Fields:
    """The fields of a kind of table. Names after the bar count only when no better one is there."""

    synonyms: Mapping[str, str]
    required: tuple[str, ...]
    can_be_named: bool = True  # by the argument `columns`


JOB_FIELDS = Fields(
    {
        "job": _JOB,
        "family": "jobfamily familyid recipe recipeid recipename productfamily | f group program programme",
        "processing_time": "duration processtime proctime processing processingduration runtime | p pj time cycletime",
        "size": "jobsize lotsize | s sj",
        "release": "releasedate releasetime releasedat released ready readydate readytime readyat arrival "
        "arrivaldate arrivaltime earlieststart | r rj available availableat availablefrom",
        "due": "duedate duetime dueat dueby deadline | d dj deliverydate",
        "weight": "jobweight tardinessweight penalty | w wj priority prio",
        **{name: declared.synonyms for name, declared in JOB_CONSTRAINTS.items()},
    },
    ("processing_time", "due"),
)
SCHEDULE_FIELDS = Fields(
    {
        "job": _JOB,
        "machine": "machineid machinename oven furnace | tool equipment resource",
        "family": "",
        "batch": "batchid batchno batchnumber | load run",
        "start": "starttime startdate startat begin | from",
        "end": "endtime enddate endat finish finishtime completion completiontime | to",
        "pinned": "pin",
        # pbs writes these for itself.
        **dict.fromkeys(("tardiness", "status", "frozen_until", "colour", "timezone", "repeated_times"), ""),
        **dict.fromkeys(("planned_machine", "planned_batch"), ""),
    },
    ("job", "machine"),
)


def _words(header: Any) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(header)).casefold())


def split_header(header: Any) -> tuple[str, str | None]:
    """``Processing Time (h)`` gives ("processingtime", "h")."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header)[:200])
    words = _words(text)
    unit = UNITS.get(words[-1]) if len(words) > 1 and words[-2] != "mm" else None
    if unit:
        words = words[:-2] if len(words) > 2 and words[-2] == "in" else words[:-1]
    return "".join(_words(re.sub(r"[(\[].*", "", text)) if re.search(r"\w\s*[(\[]", text) else words), unit


def remark_in(header: Any) -> str:
    """What a header has in brackets."""
    found = re.search(r"[(\[]([^)\]]*)", str(header))
    return found[1].strip() if found else ""


def is_mass(header: Any) -> bool:
    """``Weight (kg)`` says how heavy a lot is, not how urgent."""
    return any(word in MASSES for word in _words(header)[1:][-1:] + _words(remark_in(header).partition("/")[0])[-1:])


def candidates(header: Sequence[Any], fields: Fields, mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field that a row of headers has, the columns with the best claim to it."""
    cells = [(at, cell) for at, cell in enumerate(header) if cell != ""]
    found = {}
    for field, name in mapping.items():
        exact = [at for at, cell in cells if str(cell) == name.strip()]
        alike = [at for at, cell in cells if _words(name) and _words(cell) == _words(name)]
        found[field] = (
            exact or alike or [at for at, cell in cells if split_header(cell)[0] == "".join(_words(name)) != ""]
        )
    taken = {at for columns in found.values() for at in columns}
    names = [(at, split_header(cell)[0]) for at, cell in cells if at not in taken]
    for field, synonyms in fields.synonyms.items():
        for tier in () if field in mapping else (field.replace("_", ""), *synonyms.split("|")):
            columns = [at for at, name in names if name in tier.split()]
            found[field] = found.get(field) or [at for at in columns if field != "weight" or not is_mass(header[at])]
    return {field: columns for field, columns in found.items() if columns}


def normal_mapping(mapping: Mapping[str, str], fields: Fields) -> dict[str, str]:
    """The argument ``columns`` as field to header, whichever way round it was given."""
    normal = {}
    for left, right in mapping.items():
        if left.strip() not in fields.synonyms and right.strip() not in fields.synonyms:
            raise unknown(f"{argument('columns')} field", left, fields.synonyms)
        field, name = (left, right) if left.strip() in fields.synonyms else (right, left)
        normal[field.strip()] = name
    return normal


def match(
    header: Sequence[Any], found: Mapping[str, list[int]], fields: Fields, mapping: Mapping[str, str], where: str
) -> dict[str, int]:
    """The column of each field, among the candidates that were ``found``."""
    present = some((repr(str(cell)[:40]) for cell in header if cell != ""), 20)
    for field in (*(field for field, name in mapping.items() if name), *fields.required):
        if field not in found:
            wanted = f"named {mapping[field]!r}" if mapping.get(field) else f"for {field}"
            advice = (
                f"Name it with {argument('columns', {field: 'HEADER'})}" if fields.can_be_named else f"Call it {field}"
            )
            raise InputError(f"{where}: no column {wanted} among {present}. {advice}")
    for field, columns in found.items():
        if len(columns) > 1:
            rivals = " and ".join(repr(header[at]) for at in columns)
            choose = (
                f"Choose with {argument('columns', {field: 'HEADER'})}, or rename" if fields.can_be_named else "Rename"
            )
            raise InputError(f"{where}: {rivals} could each be {field}. {choose} one")
    return {field: columns[0] for field, columns in found.items()}
