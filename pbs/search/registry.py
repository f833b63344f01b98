"""The algorithms by name: the built-in ones, and the plug-ins that installed packages add."""

import traceback
from functools import cache
from importlib import import_module
from typing import Any

from pbs.errors import InputError, unknown_name_error
from pbs.model.instance import Instance
from pbs.search.algorithm import Algorithm

# Each is a module of pbs.algorithms.
BUILT_IN = ("twd", "ils", "pils", "vns", "ig", "sa", "slots", "mip", "exact", "dispatch", "shop")
BOUND = "bound"  # runs like an algorithm, but is not listed as one
DEFAULT = "slots"
SHOP_DEFAULT = "shop"
REFERENCE = "twd"  # the dispatching rule that gains are measured against
SHOP_REFERENCE = "dispatch"
ENTRY_POINTS = "pbs.algorithms"


@cache
def _plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=ENTRY_POINTS) if is_plugin(point.name)}


def names() -> list[str]:
    return [*BUILT_IN, *sorted(_plugins())]


def is_plugin(name: str) -> bool:
    return name not in (*BUILT_IN, BOUND)


def require_listed(name: str) -> None:
    if name not in BUILT_IN and name not in _plugins():
        raise unknown_name_error("algorithm", name, names())


def find(name: str) -> Algorithm:
    """Import an algorithm and return its declaration."""
    if not is_plugin(name):
        return import_module(f"pbs.algorithms.{name}").ALGORITHM
    require_listed(name)
    point = _plugins()[name]
    try:
        algorithm = point.load()
    except Exception as error:
        trace = "".join(traceback.format_exception(error)).rstrip()
        raise InputError(f"algorithm {name} ({point.value}) cannot be loaded: {error!r}\n{trace}") from error
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"algorithm {name} ({point.value}) is not a pbs.Algorithm")
    return algorithm


def default_for(instance: Instance) -> str:
    return SHOP_DEFAULT if instance.rules else DEFAULT


def reference_for(instance: Instance) -> str:
    return SHOP_REFERENCE if instance.rules else REFERENCE


def subject_for(name: str) -> str:
    """Return how a message refers to an algorithm."""
    return "the lower bound" if name == BOUND else name


def require_support(name: str, instance: Instance) -> None:
    """Refuse an instance with a constraint or an objective term that the algorithm would ignore."""
    unsupported = find(name).unsupported(instance)
    if not unsupported:
        return
    objective = instance.objective
    listed = [f"the objective term {rule}={objective[rule]:g}" if rule in objective else rule for rule in unsupported]
    message = f"{subject_for(name)} does not support these constraints of {instance.name}: {', '.join(listed)}"
    if name != BOUND and not find(SHOP_DEFAULT).unsupported(instance):
        message += f". Use the algorithm {SHOP_DEFAULT}"
    raise InputError(message)
