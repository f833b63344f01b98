"""The algorithms by name: ours, and those that installed packages add."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cache
from importlib import import_module
from typing import Any

from pbs.errors import InputError, require_extra, unknown
from pbs.model.instance import Instance
from pbs.search.parameters import IslandParams, NoParams

BUILT_IN = ("twd", "ils", "pils", "vns", "ig", "sa", "slots", "mip", "exact")  # each a module of pbs.algorithms
DEFAULT = "slots"
REFERENCE = "twd"  # the dispatching rule that gains are measured against
BOUND = "bound"  # runs like an algorithm, but is not listed as one
ENTRY_POINTS = "pbs.algorithms"


def _planners_patience(instance: Instance) -> float:
    return min(max(0.02 * len(instance), 1.0), 30.0)


@dataclass(frozen=True)
class Algorithm:
    """A function that works on a ``Search``, and the dataclass of its parameters.

    The keyword-only fields are internal: with them, pbs's own algorithms say how they are to be run.

    Attributes
    ----------
    run
        Called as ``run(search, params)``.
    params
        A frozen dataclass whose fields are made by ``parameter``.
    summary
        One line for ``pbs algos``.
    """

    run: Callable[[Any, Any], None]
    params: type = NoParams
    summary: str = ""
    _: KW_ONLY
    default_seconds: Callable[[Instance], float] = _planners_patience  # where the caller sets no limit
    brings_bound: bool = False  # it computes the Lagrangian bound itself, so none is added beside it
    needs: tuple[str, ...] = ()  # an extra, and the modules of it that must be installed
    rehearsal: Callable[[Any, Any], object] | None = None  # like `run`: calls its kernels, and starts no process

    @property
    def has_islands(self) -> bool:
        return issubclass(self.params, IslandParams)

    def require_installed(self) -> None:
        if self.needs:
            require_extra(*self.needs)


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
        return import_module(f"pbs.algorithms.{name}").ALGORITHM
    require_listed(name)
    point = _plugins()[name]
    try:
        algorithm = point.load()
    except Exception as error:
        raise InputError(f"algorithm {name} ({point.value}) cannot be loaded: {error!r}") from error
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm {name} ({point.value}) is not a pbs.Algorithm")
    return algorithm
