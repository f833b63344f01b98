"""The keys of a settings file, the values that each takes, and how one set of values overrides another.

In the code, a key has the name of its Python argument, such as ``time_limit`` or ``columns``.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

from pbs.errors import InputError, collect_problems, unknown_name_error
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.headers import JOB_FIELDS, normalise_mapping
from pbs.model.objective import objective_of

BACKSLASH_ADVICE = r"Write a Windows path in single quotes, as in 'C:\plant\shop.xlsx', or with forward slashes"
PATH_KEYS = ("shop", "params", "initial")

_ALIASES = {"column": "columns", "algorithm": "algo", "time_zone": "timezone"}
_NEGATIONS = {"keep_hidden": "skip_hidden", "no_strict": "strict", "no_bound": "bound"}
_FLAGS_THAT_ARE_NOT_KEYS = ("out", "gantt", "json", "address", "settings", "no_settings", "save_settings")
# Giving one key of such a pair replaces both: a saved time limit must not cut short a run of so many iterations.
_ALTERNATIVES = (("time_limit", "iterations"), ("threads", "islands"))


def _wrong_type(expected: str, value: Any) -> InputError:
    shown = str(value).lower() if isinstance(value, bool) else repr(value) if isinstance(value, str) else value
    return InputError(f"must be {expected}, not {shown}")


def _boolean(value: Any) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise _wrong_type("true or false", value)
    return str(value).lower() == "true"


def _number(value: Any) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise _wrong_type("a number, 0 or more", value)
    return number


def _whole_number(value: Any) -> int:
    digits = str(value).strip().removesuffix(".0")
    if not digits.isdecimal():
        raise _wrong_type("a whole number, 0 or more", value)
    return int(digits)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise _wrong_type("a text in quotation marks", value)
    return value


def _name(value: Any) -> str:
    """Return the name of a machine, a sheet or a column, which may well be a number such as 2026."""
    return str(value) if type(value) is int else _text(value)


def _names(value: Any) -> list[str]:
    return [_name(entry) for entry in (value if isinstance(value, list) else [value])]


def _path(value: Any) -> str:
    if not _text(value).strip():
        raise _wrong_type("a path", value)
    if re.search(r"[\x00-\x1f]", value):  # TOML has read the \n of "data\new" as a line break.
        raise InputError(f"has a backslash between double quotes. {BACKSLASH_ADVICE}")
    return value


def _as_typed(value: Any) -> str:
    """Return a single value as it would be typed after a flag."""
    if isinstance(value, list | dict):
        raise _wrong_type("a single value", value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, time) and not value.second:
        return f"{value:%H:%M}"
    return str(value)


def _moment(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | date | time):
        raise _wrong_type("a date or a number", value)
    return _as_typed(value)


def _time_of_day(value: Any) -> str:
    if not isinstance(value, str | time):
        raise _wrong_type('a time of day such as "17:00"', value)
    return _as_typed(value)


def _machines(value: Any) -> int | str | list[str]:
    if isinstance(value, list):
        names = _names(value)
        has_free_times = any("@" in name for name in names)
        return ",".join(names) if has_free_times else names
    if isinstance(value, str) and not value.strip().isdecimal():
        return value
    if type(value) not in (int, float, str):
        raise _wrong_type("a number of machines, or a list of names", value)
    return _whole_number(value)


def _capacity(value: Any) -> float | str:
    """Return a number, or a text that begins with one. Its unit is checked when the shop is read."""
    if isinstance(value, str) and re.match(r"\s*[.,]?\d", value):
        return number_or_text(value)
    return _number(value)


def number_or_text(text: str) -> float | str:
    """Return a plain number as a float, and any other text as it is."""
    try:
        return float(text)
    except ValueError:
        return text


def _entries(value: Any) -> dict[str, Any]:
    """Return a table as it is, and split a text or a list of texts of the form NAME=VALUE."""
    if isinstance(value, dict):
        return value
    entries = {}
    for entry in value if isinstance(value, list) else [value]:
        if not isinstance(entry, str) or "=" not in entry:
            raise _wrong_type("a table, or a list of texts of the form NAME=VALUE", entry)
        name, _, text = (part.strip() for part in entry.partition("="))
        if name in entries:
            raise InputError(f"has {name} twice")
        entries[name] = text
    return entries


def _refuse_unknown_fields(names: list[str]) -> None:
    faults = []
    for name in names:
        if key_named(name) in _READERS:
            faults.append(f"has {name!r}, which is a setting of its own. Move its line above the first [table]")
        else:
            faults.append(f"has an {unknown_name_error('field', name, JOB_FIELDS.synonyms)}")
    if faults:
        raise InputError(". It also ".join(faults))


def _columns(value: Any) -> dict[str, str]:
    entries = _entries(value)
    _refuse_unknown_fields([name for name, header in entries.items() if not _names_a_field(name, str(header))])
    return normalise_mapping({name: _name(header) for name, header in entries.items()}, JOB_FIELDS)


def _names_a_field(name: str, header: str) -> bool:
    try:
        return bool(normalise_mapping({name: header}, JOB_FIELDS))
    except InputError:
        return False


def _fill(value: Any) -> dict[str, str | float]:
    entries = _entries(value)
    _refuse_unknown_fields([field for field in entries if field not in JOB_FIELDS.synonyms])
    # A number stays one, since as a text it would depend on the job table's decimal separator.
    return {field: cell if type(cell) in (int, float) else _as_typed(cell) for field, cell in entries.items()}


def _parameters(value: Any) -> dict[str, str]:
    return {name: _as_typed(entry) for name, entry in _entries(value).items()}


def _objective(value: Any) -> str:
    if not isinstance(value, str | list | dict):
        raise _wrong_type('a table, or a text such as "tardiness=1,setup_cost=0.1"', value)
    try:
        factors = objective_of(value if isinstance(value, dict) else ",".join(_names(value)))
    except InputError as error:
        raise InputError(f"is not valid: {error}") from None
    return value if isinstance(value, str) else ",".join(f"{term}={factor!r}" for term, factor in factors.items())


# The function that checks and converts the value of each key. Every reading key is a field of ReadOptions.
_READING: dict[str, Callable[[Any], Any]] = {
    "machines": _machines,
    "capacity": _capacity,
    "shop": _path,
    "objective": _objective,
    "start": _moment,
    "columns": _columns,
    "fill": _fill,
    "due_time": _time_of_day,
    "priority": _text,
    "skip_hidden": _boolean,
    "ignore": _names,
    "strict": _boolean,
    "time_unit": _text,
    "date_order": _text,
    "decimal": _text,
    "timezone": _text,
    "encoding": _name,
    "sheet": _name,
    "format": _text,
    "index": _whole_number,
}
_PLANNING: dict[str, Callable[[Any], Any]] = {
    "algo": _text,
    "time_limit": _number,
    "iterations": _whole_number,
    "seed": _whole_number,
    "param": _parameters,
    "params": _path,
    "initial": _path,
    "freeze_until": _moment,
    "steady": _number,
    "bound": _boolean,
    "threads": _whole_number,
    "islands": _whole_number,
}
_READERS = _READING | _PLANNING
READING_KEYS = tuple(_READING)
PLANNING_KEYS = tuple(_PLANNING)


def _simplify(spelling: str) -> str:
    return re.sub(r"[-_\s]+", "_", spelling.strip().lstrip("-").lower())


def key_named(spelling: str) -> str:
    """Return the key that a spelling such as ``Time-Limit`` stands for. It need not be a known key."""
    name = _simplify(spelling)
    return (_ALIASES | _NEGATIONS).get(name, name)


def written_key(key: str) -> str:
    """Return a key as pbs writes it, which is the name of its flag."""
    return "column" if key == "columns" else key.replace("_", "-")


def read_values(entries: Iterable[tuple[str, Any]], source: str, folder: Path) -> dict[str, Any]:
    """Check and convert the entries of a settings file, and report all problems at once.

    Paths are relative to ``folder``. ``source`` names the file in messages.
    """
    values: dict[str, Any] = {}
    with collect_problems() as problems:
        for spelling, written in entries:
            key = key_named(spelling)
            try:
                if key in values:
                    raise InputError(f"{written_key(key)} is given twice. Keep one")
                values[key] = read_value(spelling, written, folder)
            except InputError as error:
                problems.add(f"{source}: {error}")
    return values


def read_value(spelling: str, written: Any, folder: Path) -> Any:
    """Check and convert the value of one entry."""
    key = key_named(spelling)
    if key in _FLAGS_THAT_ARE_NOT_KEYS:
        raise InputError(f"{spelling} belongs to a single run, and is not a setting. Give it with the command")
    if key not in _READERS:
        raise unknown_name_error("setting", spelling, map(written_key, _READERS))
    try:
        value = _READERS[key](written)
    except InputError as error:
        raise InputError(f"{spelling} {error}") from None
    if _simplify(spelling) in _NEGATIONS:
        return not value
    if key in PATH_KEYS:
        return _locate(value, folder)
    if key in _READING:
        _ = ReadOptions(**{key: value}).zone  # This refuses an unknown choice or time zone.
    return value


def _locate(text: str, folder: Path) -> Path | str:
    """Return the path that a file in ``folder`` names. It may have been written on Windows."""
    if text == "example-plant" and not (folder / text).exists():
        return text
    return folder / Path(text.replace("\\", "/")).expanduser()


def override(saved: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the saved values, overridden key by key by those that are given."""
    replaced = {key for pair in _ALTERNATIVES if given.keys() & pair for key in pair}
    if "params" in given:  # The file names an algorithm, and gives all of its parameters.
        replaced |= {"algo", "param"}
    if "algo" in given and "algo" in saved and _algorithm_name(given["algo"]) != _algorithm_name(saved["algo"]):
        replaced |= {"param", "params"}
    values = {key: value for key, value in saved.items() if key not in replaced}

    for key, value in given.items():
        if key not in values:
            values[key] = value
        elif key == "columns":
            headers = normalise_mapping(value, JOB_FIELDS)
            taken = {header.casefold() for header in headers.values() if header}
            kept = {field: header for field, header in values[key].items() if header.casefold() not in taken}
            values[key] = kept | headers
        elif key in ("fill", "param"):
            values[key] = {**values[key], **value}
        elif key == "ignore":
            values[key] = list(dict.fromkeys([*values[key], *value]))
        else:
            values[key] = value
    return values


def _algorithm_name(variant: str) -> str:
    return variant.partition(":")[0]
