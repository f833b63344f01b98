"""The algorithms by name: ours, and those that installed packages add."""

import traceback
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass
from functools import cache
from importlib import import_module
from typing import Any

from pbs.errors import InputError, require_extra, unknown
from pbs.model.instance import Instance
from pbs.model.objective import TERMS
from pbs.model.shop import RULES
from pbs.search.parameters import IslandParams, NoParams, ThreadParams

# Each is a module of pbs.algorithms.
BUILT_IN = ("twd", "ils", "pils", "vns", "ig", "sa", "slots", "mip", "exact", "dispatch", "shop")
DEFAULT, SHOP_DEFAULT = "slots", "shop"
REFERENCE, SHOP_REFERENCE = "twd", "dispatch"  # the dispatching rules that gains are measured against
BOUND = "bound"  # runs like an algorithm, but is not listed as one
ENTRY_POINTS = "pbs.algorithms"


def _planners_patience(instance: Instance) -> float:
    return min(max(0.02 * len(instance), 1.0), 30.0)


@dataclass(frozen=True)
class Algorithm:
    """A function that works on a ``Search``, and the dataclass of its parameters.

    The other keyword-only fields are internal: with them, pbs's own algorithms say how they are to be run.

    Attributes
    ----------
    run
        Called as ``run(search, params)``.
    params
        A frozen dataclass whose fields are made by ``parameter``.
    summary
        One line for ``pbs algos``.
    holds
        Those of ``Instance.rules`` that it can work with; by default all. It is not run on a shop that has another.
    revision
        A number or a short text, to be changed whenever the results change. It is part of a run's identity, so a sweep
        then makes its runs again, and a report keeps old and new apart.
    """

    run: Callable[[Any, Any], None]
    params: type = NoParams
    summary: str = ""
    _: KW_ONLY
    holds: Collection[str] = RULES
    revision: int | str = 1
    default_seconds: Callable[[Instance], float] = _planners_patience  # where the caller sets no limit
    brings_bound: bool = False  # it computes the Lagrangian bound itself, so none is added beside it
    needs: tuple[str, ...] = ()  # an extra, and the modules of it that must be installed
    rehearsal: Callable[[Any, Any], object] | None = None  # like `run`: calls its kernels, and starts no process
    rarer_kernels: Callable[[Any, Any], object] | None = None  # likewise, for those that only some instances need

    @property
    def has_islands(self) -> bool:
        return issubclass(self.params, IslandParams)

    @property
    def has_threads(self) -> bool:
        return issubclass(self.params, ThreadParams)

    def require_installed(self) -> None:
        if self.needs:
            require_extra(*self.needs)


@cache
def _plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINTS) if point.name not in (*BUILT_IN, BOUND)}


def names() -> list[str]:
    return [*BUILT_IN, *sorted(_plugins())]


def is_plugin(name: str) -> bool:
    return name not in (*BUILT_IN, BOUND)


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
        where = "".join(traceback.format_exception(error)).rstrip()
        raise InputError(f"algorithm {name} ({point.value}) cannot be loaded: {error!r}\n{where}") from error
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm {name} ({point.value}) is not a pbs.Algorithm")
    return algorithm


def default_for(instance: Instance) -> str:
    return SHOP_DEFAULT if instance.rules else DEFAULT


def reference_for(instance: Instance) -> str:
    return SHOP_REFERENCE if instance.rules else REFERENCE


def require_able(name: str, instance: Instance) -> None:
    """No algorithm may ignore a rule."""
    beyond = [rule for rule in instance.rules if rule not in find(name).holds]
    if beyond:
        words = [
            f"the objective term {rule}={instance.objective[rule]:g}" if rule in TERMS else rule for rule in beyond
        ]
        advice = "There is no lower bound for shops" if name == BOUND else f"Use the algorithm {SHOP_DEFAULT}"
        subject = "the lower bound" if name == BOUND else name
        raise InputError(f"{subject} cannot hold these rules of {instance.name}: {', '.join(words)}. {advice}")
