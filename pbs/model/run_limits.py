"""Checks on the numbers that bound a run."""

import math
from numbers import Integral, Real
from typing import Any

from pbs.errors import InputError


def require_seconds(name: str, value: Any) -> None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf
    ):
        raise InputError(f"{name} must be a finite number, 0 or more, not {value!r}")


def require_whole(name: str, value: Any, least: int = 0) -> None:
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < 2**62:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
