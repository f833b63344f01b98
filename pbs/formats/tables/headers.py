"""Matching a table's columns to fields by their headers, and finding the units that headers name."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pbs.arguments import argument
from pbs.errors import unknown_name_error
from pbs.formats.tables.units import size_unit_in
from pbs.model.clock import SECONDS_IN
from pbs.model.constraint import Kind
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.rules import CONSTRAINTS

_WORDS_BY_UNIT = {
    "s": "s sec secs second seconds sek sekunden",
    "min": "min mins minute minutes minuten minutos minuti",
    "h": "h hr hrs hour hours std stunden heures horas",
    "d": "d day days tage jours",
}
# The unit of time that each word stands for.
UNITS = {word: unit for unit, words in _WORDS_BY_UNIT.items() for word in words.split()}
# The seconds in other units of time. A column may have them, but an instance's times cannot.
OTHER_TIME_UNITS = {"ms": 0.001} | dict.fromkeys(("week", "weeks", "wk", "wks"), 7 * SECONDS_IN["d"])

# The fields that hold names, in any kind of table.
NAME_FIELDS = ("job", "family", "machine", "from", "to", "term", "file")
_TIME_CONSTRAINTS = [name for name, declared in CONSTRAINTS.items() if declared.kind is Kind.TIME]
# The fields that hold points in time, in any kind of table.
MOMENT_FIELDS = ("release", "due", *_TIME_CONSTRAINTS, "start", "end", "free_at")

_JOB_SYNONYMS = "jobid jobname jobno jobnumber lot lotid lotname lotno lotnumber | id name order orderid orderno task"
MACHINE_SYNONYMS = "machineid machinename oven furnace | tool equipment resource"

_PLAIN_BRACKETS = str.maketrans("（）［］【】", "()[][]")  # East Asian keyboards type the former.
_MAX_HEADER_LENGTH = 200  # Only this many characters of a header are examined.


@dataclass(frozen=True)
class Fields:
    """The fields of one kind of table.

    Attributes
    ----------
    synonyms
        For each field, its other headers as ``split_header`` spells them, separated by spaces. The field's own name
        is preferred to these, and those before a "|" are preferred to those after it.
    required
        The fields that must have a column.
    can_be_named
        Whether the argument ``columns`` applies to this table, so that an error message may recommend it.
    guessed
        The fields whose headers may also be recognised by their words, as ``header_guesses`` describes.
    """

    synonyms: Mapping[str, str]
    required: tuple[str, ...]
    can_be_named: bool = True
    guessed: tuple[str, ...] = ()


JOB_FIELDS = Fields(
    {
        "job": _JOB_SYNONYMS,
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
    guessed=("job", "family", "processing_time", "size", "release", "due"),
)
SCHEDULE_FIELDS = Fields(
    {
        "job": _JOB_SYNONYMS,
        "machine": MACHINE_SYNONYMS,
        "family": "",
        "batch": "batchid batchno batchnumber | load run",
        "start": "starttime startdate startat begin | from",
        "end": "endtime enddate endat finish finishtime completion completiontime | to",
        "pinned": "pin",
        # pbs writes the remaining columns for its own use, so they need no synonyms.
        **dict.fromkeys(("tardiness", "status", "frozen_until", "colour", "timezone", "repeated_times"), ""),
        **dict.fromkeys(("planned_machine", "planned_batch"), ""),
    },
    ("job", "machine"),
)


def _words(header: Any) -> list[str]:
    """Return the runs of letters and digits in a header, in lower case."""
    folded = unicodedata.normalize("NFKC", str(header)).casefold()
    return re.findall(r"[^\W_]+", folded)


def split_camel_case(text: str) -> str:
    """Return "DueDate" as "Due Date"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)


def header_words(header: Any) -> list[str]:
    """Return the words of a header in lower case: "dueDate (UTC)" has due, date and utc."""
    return _words(split_camel_case(str(header)[:_MAX_HEADER_LENGTH]))


def split_header(header: Any) -> tuple[str, str | None]:
    """Return a header's simplified name and its unit of time: "Processing Time (h)" gives ("processingtime", "h")."""
    text = split_camel_case(str(header)[:_MAX_HEADER_LENGTH].translate(_PLAIN_BRACKETS))
    words = _words(text)
    unit = None
    if len(words) > 1 and words[-2] != "mm":  # What follows "mm" is part of a format, such as "yy-mm-d".
        unit = UNITS.get(words[-1])

    if re.search(r"\w\s*[(\[]", text):  # The name ends at the first bracket.
        words = _words(re.sub(r"[(\[].*", "", text))
    elif unit and len(words) > 2 and words[-2] == "in":
        words = words[:-2]
    elif unit:
        words = words[:-1]
    return "".join(words), unit


def unit_in(header: Any) -> str | None:
    """Return the unit of time that a header names, or None."""
    _, unit = split_header(header)
    return unit


def duration_unit_in(header: Any) -> str | None:
    """Return the unit of a column of durations. It may stand anywhere, as in "Minutes" and "Time (min/lot)"."""
    words = header_words(header)
    in_brackets = header_words(text_in_brackets(header))[:1]
    # Elsewhere, a word such as "min", "std" or "second" usually means something else.
    unit_words = [word for word in words if word in in_brackets or len(words) == 1 or word[1:].endswith("s")]
    units = {UNITS[word] for word in unit_words if word in UNITS}
    return unit_in(header) or (units.pop() if len(units) == 1 else None)


def text_before_brackets(header: Any) -> str:
    return re.sub(r"\s*[(\[].*", "", str(header).translate(_PLAIN_BRACKETS), flags=re.DOTALL)


def text_in_brackets(header: Any) -> str:
    """Return the text in a header's first pair of brackets, or "" if it has none."""
    brackets = re.search(r"[(\[]([^)\]]*)", str(header).translate(_PLAIN_BRACKETS))
    return brackets[1].strip() if brackets else ""


def is_mass(header: Any) -> bool:
    """Return whether a header names a unit of mass. "Weight (kg)" says how heavy a job is, and not how urgent."""
    unit = size_unit_in(header)
    if unit and unit.kind != "mass":  # The unit may be one like "kg/piece".
        unit = size_unit_in(unit.name.partition("/")[0].partition(" per ")[0])
    return unit is not None and unit.kind == "mass"


def find_candidate_columns(header: Sequence[Any], fields: Fields, mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """Return the indices of the columns that best match each field. A field without a match is left out.

    ``mapping`` has the headers that the user chose for some fields. No other field can take those columns.
    """
    cells = {column: cell for column, cell in enumerate(header) if cell != ""}
    columns_of = {field: _columns_named(name, cells) for field, name in mapping.items()}
    taken = {column for columns in columns_of.values() for column in columns}
    free_names = {column: split_header(cell)[0] for column, cell in cells.items() if column not in taken}

    for field, synonyms in fields.synonyms.items():
        if field in mapping:
            continue
        for tier in (field.replace("_", ""), *synonyms.split("|")):
            accepted_names = tier.split()
            columns = [column for column, name in free_names.items() if name in accepted_names]
            if field == "weight":
                columns = [column for column in columns if not is_mass(header[column])]
            if columns:
                columns_of[field] = columns
                break
    return {field: columns for field, columns in columns_of.items() if columns}


def _columns_named(name: str, cells: Mapping[int, Any]) -> list[int]:
    """Return the columns whose header is ``name``. Failing that, ignore case and punctuation, and then units too."""
    exact = [column for column, cell in cells.items() if str(cell) == name.strip()]
    words = _words(name)
    if exact or not words:
        return exact
    same_words = [column for column, cell in cells.items() if _words(cell) == words]
    return same_words or [column for column, cell in cells.items() if split_header(cell)[0] == "".join(words)]


def normalise_mapping(mapping: Mapping[str, str], fields: Fields) -> dict[str, str]:
    """Return the argument ``columns`` as a mapping from field to header, whichever way round it was given."""
    header_of = {}
    for key, value in mapping.items():
        if key.strip() in fields.synonyms:
            header_of[key.strip()] = value
        elif value.strip() in fields.synonyms:
            header_of[value.strip()] = key
        else:
            raise unknown_name_error(f"{argument('columns')} field", key, fields.synonyms)
    return header_of
