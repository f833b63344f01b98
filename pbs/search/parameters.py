"""Parameters are dataclass fields that say what they mean, what is allowed and what calibration may try."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from pbs.errors import InputError, unknown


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
        Its type is the parameter's type: bool, int, float, str, or a tuple of some of ``choices``.
    low, high, choices
        The values that are accepted.
    tune
        The range that ``pbs calibrate`` searches.
    """
    metadata = {"help": help, "low": low, "high": high, "choices": tuple(choices), "tune": tune}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True)
class NoParams:
    """For an algorithm with nothing to set."""


@dataclasses.dataclass(frozen=True)
class IslandParams:
    """What every algorithm with a population can do on several cores."""

    islands: int = parameter(1, "populations, each on a core of its own", low=1, high=10_000)
    topology: str = parameter("ring", "who receives an island's migrants", choices=("ring", "complete", "none"))
    interval: float = parameter(0.05, "share of the budget between two migrations", low=0.001, high=1)
    migrants: int = parameter(2, "individuals sent each time", low=1, high=1000)


@dataclasses.dataclass(frozen=True)
class ThreadParams:
    """For an algorithm that can use several cores of one machine."""

    threads: int = parameter(1, "cores that work on one population, without Ray", low=1, high=256)


def make_params(kind: type, values: Mapping[str, Any], algorithm: str) -> Any:
    """An instance of the dataclass ``kind`` from values or their text."""
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for name in values:
        if name not in fields:
            raise unknown(f"{algorithm} parameter", name, fields)
    return kind(**{name: _convert(fields[name], value) for name, value in values.items()})


def _convert(field: dataclasses.Field, value: Any) -> Any:
    default, choices = field.default, field.metadata.get("choices", ())
    if isinstance(default, bool):
        if str(value).lower() not in ("true", "false", "1", "0"):
            raise InputError(f"parameter {field.name} must be true or false, not {value!r}")
        return str(value).lower() in ("true", "1")
    if isinstance(default, Real):
        return _number(field, value)
    if not isinstance(default, str | tuple):
        return value
    if isinstance(default, str):
        names = [str(value)]
    elif isinstance(value, list | tuple):
        names = list(value)
    else:
        names = list(choices) if value == "all" else str(value).replace(",", "+").split("+")
    for name in names or [""]:
        if choices and name not in choices:
            raise unknown(f"value of {field.name}", name, choices)
    return names[0] if isinstance(default, str) else tuple(dict.fromkeys(names))


def _number(field: dataclasses.Field, value: Any) -> float:
    whole = isinstance(field.default, int)
    low, high = field.metadata.get("low", -math.inf), field.metadata.get("high", math.inf)
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if isinstance(value, bool) or not low <= number <= high or (whole and not number.is_integer()):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"parameter {field.name} must be {kind} from {low:g} to {high:g}, not {value!r}")
    return int(number) if whole else number


def require_order(params: Any, smaller: str, larger: str) -> None:
    if getattr(params, smaller) > getattr(params, larger):
        raise InputError(
            f"parameter {smaller} ({getattr(params, smaller)}) must not be above {larger} ({getattr(params, larger)})"
        )


def show_value(value: Any) -> str:
    """A value as text that ``make_params`` reads back."""
    if isinstance(value, tuple | list):
        return "+".join(map(str, value))
    return (
        f"{value:.12g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )
