"""The description of an experiment, which comes from a task file and from the flags that override it."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from pbs.errors import InputError, unknown_name_error
from pbs.model.instance import Instance
from pbs.model.objective import objective_of
from pbs.model.run_limits import require_seconds, require_whole
from pbs.runner.programs.command import Command, parse_commands
from pbs.runner.run import Budget, Variant
from pbs.search.registry import find
from pbs.search.registry import names as algorithm_names
from pbs.text import parse_settings

# The keys that together define a task's budgets.
_BUDGET_KEYS = ("time_factor", "time_limit", "iterations")
# The seconds per job of a task that gives no budget. This is the budget of the published study.
_DEFAULT_TIME_FACTOR = 0.1
# A grid with more variants than this is rejected.
_MAX_VARIANTS = 10_000


@dataclass(frozen=True)
class Task:
    """An experiment. Each field is a key of a task file, and a list of one item may be given as just that item."""

    algos: list[str] = field(default_factory=list)  # Algorithms or variants, such as "pils:it_lim=500".
    instances: list[Any] = field(default_factory=list)  # Paths, globs and suite names, or Instance objects.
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
    bound: float | None = None  # The seconds to spend on each instance's lower bound.
    out: str | None = None
    table: str = "rpi"
    trials: int = 40
    holdout: float = 0.3
    # These three are indexed by algorithm and then by parameter. They hold fixed values, lists of values to combine,
    # and the ranges that calibration searches.
    params: dict[str, dict[str, Any]] = field(default_factory=dict)
    grid: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    tune: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    command: list[Command] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # Maps each short label to a variant.

    def __post_init__(self) -> None:
        for key in ("algos", "instances", *_BUDGET_KEYS):
            object.__setattr__(self, key, _as_list(getattr(self, key)))
        object.__setattr__(self, "command", parse_commands(self.command))
        self._check_texts()
        self._check_numbers()
        objective_of(self.objective)  # This raises an error if the objective is invalid.
        if self.time_factor and self.time_limit:
            raise InputError("give a time factor or a time limit, not both")
        for key in ("params", "grid", "tune"):
            self._check_parameter_tables(key)

    def _check_texts(self) -> None:
        if not isinstance(self.labels, dict):
            raise InputError('labels must be a table that maps labels to variants, such as PILS = "pils:it_lim=500"')
        values_by_key: dict[str, list[Any]] = {
            "out": [self.out or ""],
            "table": [self.table or ""],
            "shop": [self.shop or ""],
            "algos": self.algos,
            "labels": list(self.labels.values()),
            "instances": [source for source in self.instances if not isinstance(source, Instance)],
        }
        for key, values in values_by_key.items():
            if not all(isinstance(value, str) for value in values):
                raise InputError(f"{key} must be text, not {getattr(self, key)!r}")

    def _check_numbers(self) -> None:
        for key, minimum in (("sample", 1), ("reps", 1), ("seed", 0), ("trials", 1)):
            require_whole(key, getattr(self, key), minimum)
        for key in ("bound", "holdout", "capacity"):
            require_seconds(key, getattr(self, key))
        for key in ("time_factor", "time_limit"):
            for seconds in getattr(self, key):
                require_seconds(key, seconds)
        for iterations in self.iterations:
            require_whole("iterations", iterations)

    def _check_parameter_tables(self, key: str) -> None:
        """Check ``params``, ``grid`` or ``tune``, each of which holds one table per algorithm."""
        tables = getattr(self, key)
        if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
            raise InputError(f"{key} must hold one table per algorithm, such as [{key}.pils]")
        for algorithm, table in tables.items():
            known = self.parameters_of(algorithm)
            for name, values in table.items():
                if name not in known:
                    raise unknown_name_error(f"{algorithm} parameter", name, known)
                if key == "grid" and not (isinstance(values, list | tuple) and values):
                    raise InputError(f"grid.{algorithm}.{name} must be a list of values, not {values!r}")
                if key == "tune" and not _is_range(values):
                    raise InputError(f"tune.{algorithm}.{name} must be a range such as [0.1, 10], not {values!r}")

    def algorithms(self) -> list[str]:
        """Return the distinct names of the algorithms and outside programs in ``algos``."""
        return list(dict.fromkeys(map(algorithm_of, self.algos)))

    def find_command(self, name: str) -> Command | None:
        """Return the command of the outside program with this name, if there is one."""
        return next((command for command in self.command if command.name == name), None)

    def parameters_of(self, algorithm: str) -> list[str]:
        """Return the parameter names of an algorithm or outside program, or raise ``InputError`` if it is unknown."""
        if command := self.find_command(algorithm):
            return command.parameters
        self._require_algorithm(algorithm)
        return [parameter.name for parameter in fields(find(algorithm).params)]

    def _require_algorithm(self, algorithm: str) -> None:
        if algorithm not in algorithm_names():
            command_names = [command.name for command in self.command]
            raise unknown_name_error("algorithm", algorithm, [*algorithm_names(), *command_names])

    def with_commands(self, commands: Sequence[Command]) -> "Task":
        """Return a copy that also runs ``commands``, whether or not ``algos`` names them.

        If the task already has a command of the same name, it keeps that command.
        """
        new_commands = [command for command in commands if not self.find_command(command.name)]
        new_algos = [command.name for command in commands if command.name not in self.algorithms()]
        return replace(self, command=[*self.command, *new_commands], algos=[*self.algos, *new_algos])

    def with_flags(self, **flags: Any) -> "Task":
        """Return a copy in which each flag that was given replaces its key. Any budget flag replaces all budgets."""
        given = {key: value for key, value in flags.items() if value is not None and value != []}
        if given.keys() & _BUDGET_KEYS:
            given = {key: [] for key in _BUDGET_KEYS} | given
        return replace(self, **given)

    def with_params(self, values: Mapping[str, Any]) -> "Task":
        """Return a copy with each value set on every algorithm that has that parameter, and removed from the grid."""
        parameters = {algorithm: self.parameters_of(algorithm) for algorithm in self.algorithms()}
        known = dict.fromkeys(itertools.chain.from_iterable(parameters.values()))
        for name in values:
            if name not in known:
                raise unknown_name_error(f"{' or '.join(parameters)} parameter", name, known)

        params = {}
        for algorithm, names in parameters.items():
            applicable = {name: values[name] for name in names if name in values}
            params[algorithm] = self.params.get(algorithm, {}) | applicable
        grid = {algorithm: _without_keys(table, values) for algorithm, table in self.grid.items()}
        return replace(self, params=params, grid=grid)

    def sets_parameter(self, parameter: str) -> bool:
        """Return whether the task sets a parameter anywhere: in ``params``, in ``grid`` or in an ``algos`` entry."""
        tables = [*self.params.values(), *self.grid.values()]
        in_a_table = any(parameter in table for table in tables)
        return in_a_table or any(f":{parameter}=" in entry for entry in self.algos)

    def budgets(self, default_factor: float = _DEFAULT_TIME_FACTOR) -> list[Budget]:
        """Return every combination of the task's limits, or ``default_factor`` seconds per job if it has none."""
        if not (self.time_factor or self.time_limit or self.iterations):
            return [Budget(time_factor=default_factor)]
        limits: list[list[Any]] = [self.time_factor or [None], self.time_limit or [None], self.iterations or [None]]
        budgets = [Budget(*combination) for combination in itertools.product(*limits)]
        return list(dict.fromkeys(budgets))

    def seeds(self) -> range:
        return range(self.seed, self.seed + self.reps)

    def variants(self) -> list[Variant]:
        """Return the distinct variants that ``algos``, ``params`` and ``grid`` describe."""
        variants: dict[tuple[str, str], Variant] = {}
        for entry in self.algos:
            for variant in self._expand(entry):
                variants.setdefault((variant.algorithm, variant.params_json), variant)
                if len(variants) > _MAX_VARIANTS:
                    raise InputError(f"the grid has more than {_MAX_VARIANTS:,} variants: use pbs calibrate")
        return list(variants.values())

    def _expand(self, entry: str) -> Iterator[Variant]:
        """Yield one variant of an ``algos`` entry per point of its grid.

        A value in the entry itself overrides the grid, and the grid overrides ``params``.
        """
        algorithm, *settings = entry.strip().split(":")
        command = self.find_command(algorithm)
        if not command:
            self._require_algorithm(algorithm)
            find(algorithm).require_installed()
        entry_values = parse_settings("a variant", settings)
        grid = _without_keys(self.grid.get(algorithm, {}), entry_values)
        for point in itertools.product(*grid.values()):
            grid_values = dict(zip(grid, point, strict=True))
            values = self.params.get(algorithm, {}) | grid_values | entry_values
            if command:
                yield Variant.of_command(command, values)
            else:
                yield Variant.of(algorithm, values, named=grid)


def algorithm_of(entry: str) -> str:
    """Return the algorithm that an ``algos`` entry names, such as pils for ``pils:it_lim=500``."""
    return entry.strip().split(":")[0]


def _as_list(given: Any) -> list[Any]:
    """Return a list of the one or more values given, with paths converted to text."""
    values = given if isinstance(given, list | tuple) else [given]
    return [os.fspath(value) if isinstance(value, os.PathLike) else value for value in values]


def _without_keys(table: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _is_range(values: Any) -> bool:
    """Return whether ``values`` is a pair of finite numbers in increasing order."""
    if not isinstance(values, list | tuple) or len(values) != 2:
        return False
    if not all(type(value) in (int, float) for value in values):
        return False
    low, high = values
    return -math.inf < low < high < math.inf
