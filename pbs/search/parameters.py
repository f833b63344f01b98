"""Declaring and parsing the parameters of algorithms.

An algorithm's parameters are the fields of a dataclass. Each field's metadata holds its help text, the values that it
accepts, and the range that calibration searches.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from pbs.errors import InputError, unknown_name_error

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def parameter(
    default: Any,
    help: str,
    *,
    low: float = 0,
    high: float = 1e9,
    choices: Sequence[str] = (),
    tune: tuple[float, float] | None = None,
) -> Any:
    """Declare a field of an algorithm's parameter dataclass.

    Parameters
    ----------
    default
        The default value. Its type is the parameter's type: bool, int, float, str, or a tuple of ``choices``.
    help
        The description that ``pbs algos NAME`` prints.
    low, high
        The lowest and highest accepted values of a number.
    choices
        The accepted values of a string, or of each item of a tuple.
    tune
        The range that ``pbs calibrate`` searches.
    """
    metadata = {"help": help, "low": low, "high": high, "choices": tuple(choices), "tune": tune}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True)
class NoParams:
    """The parameter class of an algorithm that has no parameters."""


@dataclasses.dataclass(frozen=True)
class IslandParams:
    """The parameters of an algorithm that can run several populations, or islands, which exchange solutions."""

    islands: int = parameter(1, "Number of populations (islands). Each runs on its own core.", low=1, high=10_000)
    topology: str = parameter(
        "ring",
        "Where an island sends its migrants: to the next island (ring), to all others (complete), or nowhere (none).",
        choices=("ring", "complete", "none"),
    )
    interval: float = parameter(
        0.05, "Fraction of the time or iteration limit that passes between two migrations.", low=0.001, high=1
    )
    migrants: int = parameter(2, "Number of individuals that an island sends per migration.", low=1, high=1000)


@dataclasses.dataclass(frozen=True)
class ThreadParams:
    """The parameters of an algorithm that can use several cores of one computer."""

    threads: int = parameter(1, "Number of threads that share one population. This does not use Ray.", low=1, high=256)


def make_params(params_class: type, values: Mapping[str, Any], algorithm: str) -> Any:
    """Return an instance of a parameter dataclass, after checking ``values`` and converting those given as text."""
    fields = {field.name: field for field in dataclasses.fields(params_class)}
    for name in values:
        if name not in fields:
            raise unknown_name_error(f"{algorithm} parameter", name, fields)
    converted = {name: _convert(fields[name], value) for name, value in values.items()}
    return params_class(**converted)


def _convert(field: dataclasses.Field, value: Any) -> Any:
    """Convert a value to the type of the field's default. A value for a field of any other type is left unchanged."""
    if isinstance(field.default, bool):
        return _to_bool(field, value)
    if isinstance(field.default, Real):
        return _to_number(field, value)
    if isinstance(field.default, str):
        _require_choice(field, str(value))
        return str(value)
    if isinstance(field.default, tuple):
        return _to_tuple(field, value)
    return value


def _to_bool(field: dataclasses.Field, value: Any) -> bool:
    text = str(value).lower()
    if text not in _BOOLEANS:
        raise InputError(f"parameter {field.name} must be true or false, not {value!r}")
    return _BOOLEANS[text]


def _to_number(field: dataclasses.Field, value: Any) -> float:
    must_be_whole = isinstance(field.default, int)
    low = field.metadata.get("low", -math.inf)
    high = field.metadata.get("high", math.inf)
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan  # This fails the range check below.
    if isinstance(value, bool) or not low <= number <= high or (must_be_whole and not number.is_integer()):
        expected = "a whole number" if must_be_whole else "a number"
        raise InputError(f"parameter {field.name} must be {expected} from {low:g} to {high:g}, not {value!r}")
    return int(number) if must_be_whole else number


def _to_tuple(field: dataclasses.Field, value: Any) -> tuple[Any, ...]:
    """Return the distinct items of a list, or of text such as ``a+b`` or ``a,b``. ``all`` selects every choice."""
    if isinstance(value, list | tuple):
        items = list(value)
    elif value == "all":
        items = list(field.metadata.get("choices", ()))
    else:
        items = str(value).replace(",", "+").split("+")
    if not items:
        _require_choice(field, "")  # An empty list is refused in the same way as empty text.
    for item in items:
        _require_choice(field, item)
    return tuple(dict.fromkeys(items))


def _require_choice(field: dataclasses.Field, value: str) -> None:
    choices = field.metadata.get("choices")
    if choices and value not in choices:
        raise unknown_name_error(f"value of {field.name}", value, choices)


def require_order(params: Any, smaller: str, larger: str) -> None:
    """Raise an ``InputError`` if the parameter named ``smaller`` exceeds the one named ``larger``."""
    smaller_value = getattr(params, smaller)
    larger_value = getattr(params, larger)
    if smaller_value > larger_value:
        raise InputError(f"parameter {smaller} ({smaller_value}) must not be above {larger} ({larger_value})")


def format_value(value: Any) -> str:
    """Format a parameter's value as text that ``make_params`` accepts."""
    if isinstance(value, tuple | list):
        return "+".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)
