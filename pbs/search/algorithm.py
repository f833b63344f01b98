"""How an algorithm declares itself."""

from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pbs.errors import InputError, require_extra
from pbs.model.instance import Instance
from pbs.model.rules import RULES_OF_0_2_0
from pbs.search.parameters import IslandParams, NoParams, ThreadParams

# The default time limit, for a planner who waits for the result.
_DEFAULT_SECONDS_PER_JOB = 0.02
_MIN_DEFAULT_SECONDS = 1.0
_MAX_DEFAULT_SECONDS = 30.0


def _default_time_limit(instance: Instance) -> float:
    return min(max(_DEFAULT_SECONDS_PER_JOB * len(instance), _MIN_DEFAULT_SECONDS), _MAX_DEFAULT_SECONDS)


@dataclass(frozen=True)
class Algorithm:
    """A function that works on a ``Search``, together with the dataclass of its parameters.

    Fields that are not described here are internal: pbs's own algorithms use them to say how they are to be run.

    Attributes
    ----------
    run
        The function. It is called as ``run(search, params)``.
    params
        A frozen dataclass whose fields are made by ``parameter``.
    summary
        One line for ``pbs algos``.
    supports
        The entries of ``Instance.rules`` that it can work with. An instance with any other is refused. By default
        these are the constraints and objective terms of release 0.2.0, and none that were added later.
    holds
        The older name of ``supports``.
    revision
        A number or a short text, to be changed whenever the results change. It is part of a run's identity, so a sweep
        then repeats its runs, and a report keeps the old and the new ones apart.
    """

    run: Callable[[Any, Any], None]
    params: type = NoParams
    summary: str = ""
    _: KW_ONLY
    supports: Collection[str] | None = None
    holds: Collection[str] = RULES_OF_0_2_0
    revision: int | str = 1
    default_seconds: Callable[[Instance], float] = _default_time_limit  # used if the caller sets no limit
    brings_bound: bool = False  # whether it computes the Lagrangian bound itself, so that none has to be added
    needs: tuple[str, ...] = ()  # the name of an extra, followed by those of its modules that must be installed
    rehearsal: Callable[[Any, Any], object] | None = None  # the warm-up: it calls the kernels, and starts no process
    rarer_kernels: Callable[[Any, Any], object] | None = None  # the warm-up for kernels that only some instances need

    def __post_init__(self) -> None:
        if self.supports is not None and self.holds is not RULES_OF_0_2_0:
            raise InputError("give an Algorithm either supports or its older name holds, not both")

    def unsupported(self, instance: Instance) -> list[str]:
        """Return the constraints and objective terms of an instance that the algorithm cannot work with."""
        supported = self.holds if self.supports is None else self.supports
        return [rule for rule in instance.rules if rule not in supported]

    @property
    def has_islands(self) -> bool:
        return issubclass(self.params, IslandParams)

    @property
    def has_threads(self) -> bool:
        return issubclass(self.params, ThreadParams)

    def require_installed(self) -> None:
        if self.needs:
            require_extra(*self.needs)
