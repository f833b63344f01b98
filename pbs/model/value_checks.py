"""Checks on single numbers. Each takes a description of the value, for its error message."""

from numbers import Real
from typing import Any

from pbs.errors import InputError
from pbs.model.limits import MAX_SPEED, MAX_VALUE


def positive(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) <= MAX_VALUE:
        raise InputError(f"{what} must be a number above 0 and at most {MAX_VALUE:g}, not {value}")
    return float(value)


def not_negative(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= MAX_VALUE:
        shown = f"{float(value):g}" if isinstance(value, Real) else repr(value)
        raise InputError(f"{what} must be a number from 0 to {MAX_VALUE:g}, not {shown}")
    return float(value)


def valid_speed(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not 1 / MAX_SPEED <= float(value) <= MAX_SPEED:
        raise InputError(f"{what} must be a number from {1 / MAX_SPEED:g} to {MAX_SPEED:g}, not {value}")
    return float(value)
