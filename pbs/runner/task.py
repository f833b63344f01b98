"""An experiment, from a task file and the flags that override it."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from pbs.errors import InputError, unknown
from pbs.model.instance import Instance
from pbs.model.objective import objective_of
from pbs.model.run_limits import require_seconds, require_whole
from pbs.runner.programs.command import Command, commands_of
from pbs.runner.run import Budget, Variant
from pbs.search.registry import find
from pbs.search.registry import names as algorithm_names
from pbs.text import pairs

_BUDGET_KEYS = ("time_factor", "time_limit", "iterations")
_MOST_VARIANTS = 10_000


@dataclass(frozen=True)
class Task:
    """Each field is a key of a task file."""

    algos: list[str] = field(default_factory=list)
    instances: list[Any] = field(default_factory=list)  # text, or from Python an Instance
    sample: int | None = None
    machines: int | str | None = None
    capacity: float | None = None
    shop: str | None = None
    objective: dict[str, float] | str | None = None
    reps: int = 1
    seed: int = 1
    time_factor: list[float] = field(default_factory=list)
    time_limit: list[float] = field(default_factory=list)
    iterations: list[int] = field(default_factory=list)
    bound: float | None = None  # seconds for one lower bound an instance
    out: str | None = None
    table: str = "rpi"
    trials: int = 40
    holdout: float = 0.3
    params: dict[str, dict[str, Any]] = field(default_factory=dict)  # by algorithm
    grid: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    tune: dict[str, dict[str, list[float]]] = field(default_factory=dict)  # the ranges that calibration searches
    command: list[Command] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # the variant of each short label

    def __post_init__(self) -> None:
        for name in ("algos", "instances", *_BUDGET_KEYS):
            given = getattr(self, name)
            listed = list(given) if isinstance(given, list | tuple) else [given]
            object.__setattr__(self, name, [os.fspath(one) if isinstance(one, os.PathLike) else one for one in listed])
        object.__setattr__(self, "command", commands_of(self.command))
        if not isinstance(self.labels, dict):
            raise InputError('labels is a table of variants by label, such as PILS = "pils:it_lim=500"')
        texts = {name: [getattr(self, name) or ""] for name in ("out", "table", "shop")}
        texts |= {"algos": self.algos, "labels": list(self.labels.values())}
        texts["instances"] = [source for source in self.instances if not isinstance(source, Instance)]
        for name, values in texts.items():
            if not all(isinstance(value, str) for value in values):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}")
        for name, least in (("sample", 1), ("reps", 1), ("seed", 0), ("trials", 1)):
            require_whole(name, getattr(self, name), least)
        for name in ("bound", "holdout", "capacity"):
            require_seconds(name, getattr(self, name))
        for name in _BUDGET_KEYS:
            for value in getattr(self, name):
                (require_whole if name == "iterations" else require_seconds)(name, value)
        objective_of(self.objective)
        if self.time_factor and self.time_limit:
            raise InputError("give a time factor or a time limit, not both")
        for name in ("params", "grid", "tune"):
            self._check_tables(name)

    def _check_tables(self, key: str) -> None:
        tables = getattr(self, key)
        if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
            raise InputError(f"{key} holds one table an algorithm, such as [{key}.pils]")
        for algorithm, table in tables.items():
            known = self.parameters_of(algorithm)
            for name, values in table.items():
                if name not in known:
                    raise unknown(f"{algorithm} parameter", name, known)
                if key == "grid" and not (isinstance(values, list | tuple) and values):
                    raise InputError(f"grid.{algorithm}.{name} must be a list of values, not {values!r}")
                if key == "tune" and not _is_range(values):
                    raise InputError(f"tune.{algorithm}.{name} must be a range such as [0.1, 10], not {values!r}")

    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(algo.strip().split(":")[0] for algo in self.algos))

    def command_of(self, algorithm: str) -> Command | None:
        return next((command for command in self.command if command.name == algorithm), None)

    def parameters_of(self, algorithm: str) -> list[str]:
        if command := self.command_of(algorithm):
            return command.parameters
        if algorithm not in algorithm_names():
            raise unknown("algorithm", algorithm, [*algorithm_names(), *(command.name for command in self.command)])
        return [entry.name for entry in fields(find(algorithm).params)]

    def with_commands(self, commands: Sequence[Command]) -> "Task":
        """Each is run, whether or not ``algos`` names it. One that the task has already stays."""
        new = [command for command in commands if not self.command_of(command.name)]
        unnamed = [command.name for command in commands if command.name not in self.algorithms()]
        return replace(self, command=[*self.command, *new], algos=[*self.algos, *unnamed])

    def with_flags(self, **flags: Any) -> "Task":
        """Flags that were given replace their keys. Any budget replaces the whole of the file's."""
        given = {name: value for name, value in flags.items() if value is not None and value != []}
        if given.keys() & _BUDGET_KEYS:
            given = {name: [] for name in _BUDGET_KEYS} | given
        return replace(self, **given)

    def with_params(self, values: Mapping[str, Any]) -> "Task":
        """Set each parameter on every algorithm of the task that has it."""
        known = {algo: self.parameters_of(algo) for algo in self.algorithms()}
        for name in values.keys() - {name for names in known.values() for name in names}:
            raise unknown(f"{' or '.join(known)} parameter", name, dict.fromkeys(sum(known.values(), [])))
        own = {algo: {name: values[name] for name in names if name in values} for algo, names in known.items()}
        grid = {algo: {k: v for k, v in lists.items() if k not in values} for algo, lists in self.grid.items()}
        return replace(self, params={algo: self.params.get(algo, {}) | own[algo] for algo in own}, grid=grid)

    def names(self, parameter: str) -> bool:
        """Whether the task sets a parameter anywhere."""
        tables = [*self.params.values(), *self.grid.values()]
        return any(parameter in table for table in tables) or any(f":{parameter}=" in algo for algo in self.algos)

    def budgets(self, default_factor: float = 0.1) -> list[Budget]:
        factors = self.time_factor or ([] if self.time_limit or self.iterations else [default_factor])
        limits: list[list[Any]] = [factors or [None], self.time_limit or [None], self.iterations or [None]]
        return list(dict.fromkeys(itertools.starmap(Budget, itertools.product(*limits))))

    def seeds(self) -> range:
        return range(self.seed, self.seed + self.reps)

    def variants(self) -> list[Variant]:
        variants: dict[tuple[str, str], Variant] = {}
        for entry in self.algos:
            algorithm, *settings = entry.strip().split(":")
            self.parameters_of(algorithm)  # it refuses an unknown name
            command = self.command_of(algorithm)
            if not command:
                find(algorithm).require_installed()
            own = pairs("a variant", settings)
            grid = {name: values for name, values in self.grid.get(algorithm, {}).items() if name not in own}
            for point in itertools.product(*grid.values()):
                values = self.params.get(algorithm, {}) | dict(zip(grid, point, strict=True)) | own
                variant = Variant.of_command(command, values) if command else Variant.of(algorithm, values, named=grid)
                variants.setdefault((algorithm, variant.params_json), variant)
                if len(variants) > _MOST_VARIANTS:
                    raise InputError(f"the grid has more than {_MOST_VARIANTS:,} variants: use pbs calibrate")
        return list(variants.values())


def _is_range(values: Any) -> bool:
    is_pair = isinstance(values, list | tuple) and len(values) == 2
    return is_pair and all(type(end) in (int, float) for end in values) and -math.inf < values[0] < values[1] < math.inf
