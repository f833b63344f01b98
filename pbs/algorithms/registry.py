"""The algorithms by name: ours, and those that installed packages add."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from pbs.algorithms.parameters import NoParams
from pbs.errors import InputError, unknown

DEFAULT = "slots"
BUILT_IN = ("twd", "ils", "pils", "vns", "ig", "sa", "slots", "mip", "exact")  # each a module of this package
BOUND = "bound"  # runs like an algorithm, but is not listed as one
ENTRY_POINTS = "pbs.algorithms"


@dataclass(frozen=True)
class Algorithm:
    """A function that works on a ``Search``, and the dataclass of its parameters."""

    run: Callable[[Any, Any], None]
    params: type = NoParams
    summary: str = ""


@cache
def _plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINTS) if point.name not in (*BUILT_IN, BOUND)}


def names() -> list[str]:
    return [*BUILT_IN, *sorted(_plugins())]


def require_listed(name: str) -> None:
    if name not in BUILT_IN and name not in _plugins():
        raise unknown("algorithm", name, names())


def find(name: str) -> Algorithm:
    if name in BUILT_IN or name == BOUND:
        return import_module(f"pbs.algorithms.{'lagrangian' if name == BOUND else name}").ALGORITHM
    require_listed(name)
    point = _plugins()[name]
    try:
        algorithm = point.load()
    except Exception as error:
        raise InputError(f"algorithm {name} ({point.value}) cannot be loaded: {error!r}") from error
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm {name} ({point.value}) is not a pbs.Algorithm")
    return algorithm
