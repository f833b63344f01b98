"""Checks on the arguments that limit a run, such as its time and its iterations. None always passes."""

import math
from numbers import Integral, Real
from typing import Any

from pbs.errors import InputError

_MAX_WHOLE_NUMBER = 2**62  # leaves room to add to it in a signed 64-bit column of the store


def require_seconds(name: str, value: Any) -> None:
    if value is None:
        return
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a finite number, 0 or more, not {value!r}")


def require_whole(name: str, value: Any, least: int = 0) -> None:
    if value is None:
        return
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or not least <= int(value) < _MAX_WHOLE_NUMBER:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
