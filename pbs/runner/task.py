"""An experiment, from a task file and the flags that override it."""

import glob
import itertools
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from pbs.errors import InputError, unknown
from pbs.formats.files import read_text
from pbs.model.budget import require_seconds, require_whole
from pbs.model.objective import objective_of
from pbs.runner.plan import Budget, Variant
from pbs.search.registry import find, require_listed
from pbs.text import pairs

_BUDGET_KEYS = ("time_factor", "time_limit", "iterations")
_MOST_VARIANTS = 10_000


@dataclass(frozen=True)
class Task:
    """Each field is a key of a task file."""

    algos: list[str] = field(default_factory=list)
    instances: list[str] = field(default_factory=list)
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

    def __post_init__(self) -> None:
        for name in ("algos", "instances", *_BUDGET_KEYS):
            if not isinstance(getattr(self, name), list):
                object.__setattr__(self, name, [getattr(self, name)])
        for name in ("algos", "instances", "out", "table", "shop"):
            values = getattr(self, name) if name in ("algos", "instances") else [getattr(self, name) or ""]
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
        for name in ("params", "grid"):
            _check_tables(name, getattr(self, name))

    def with_flags(self, **flags: Any) -> "Task":
        """Flags that were given replace their keys. Any budget replaces the whole of the file's."""
        given = {name: value for name, value in flags.items() if value not in (None, [])}
        if given.keys() & _BUDGET_KEYS:
            given = {name: [] for name in _BUDGET_KEYS} | given
        return replace(self, **given)

    def with_params(self, values: Mapping[str, Any]) -> "Task":
        """Set each parameter on every algorithm of the task that has it."""
        algorithms = [algo.split(":")[0] for algo in self.algos]
        for algorithm in algorithms:
            require_listed(algorithm)
        known = {algo: [entry.name for entry in fields(find(algo).params)] for algo in algorithms}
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
            require_listed(algorithm)
            find(algorithm).require_installed()
            own = pairs("a variant", settings)
            grid = {name: values for name, values in self.grid.get(algorithm, {}).items() if name not in own}
            for point in itertools.product(*grid.values()):
                values = self.params.get(algorithm, {}) | dict(zip(grid, point, strict=True)) | own
                variant = Variant.of(algorithm, values, named=grid)
                variants.setdefault((algorithm, variant.params_json), variant)
                if len(variants) > _MOST_VARIANTS:
                    raise InputError(f"the grid has more than {_MOST_VARIANTS:,} variants: use pbs calibrate")
        return list(variants.values())


def _check_tables(key: str, tables: Any) -> None:
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError(f"{key} holds one table an algorithm, such as [{key}.pils]")
    for algorithm, table in tables.items():
        require_listed(algorithm)
        known = [entry.name for entry in fields(find(algorithm).params)]
        for name, values in table.items():
            if name not in known:
                raise unknown(f"{algorithm} parameter", name, known)
            if key == "grid" and not (isinstance(values, list) and values):
                raise InputError(f"grid.{algorithm}.{name} must be a list of values, not {values!r}")


def read_task(path: Path) -> Task:
    """Instances are looked for beside the file first."""
    text = read_text(path)
    try:
        keys = {key.replace("-", "_"): value for key, value in tomllib.loads(text).items()}
        for key in keys.keys() - {entry.name for entry in fields(Task)}:
            raise unknown("key", key, [entry.name for entry in fields(Task)])
        task = Task(**keys)
        algos = [algo for entry in task.algos for algo in entry.split(",")] or [*(task.params | task.grid)]
        for unused in (task.params | task.grid).keys() - {algo.strip().split(":")[0] for algo in algos}:
            raise InputError(f"there are parameters for {unused}, which is not in algos")
        task = replace(task, algos=algos)
        task.variants()
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from None
    beside = [
        str(path.parent / source) if glob.glob(source, root_dir=path.parent) else source for source in task.instances
    ]
    shop = str(path.parent / task.shop) if task.shop and (path.parent / task.shop).exists() else task.shop
    return replace(task, instances=beside, shop=shop)


def params_file(variant: Variant, comments: list[str]) -> str:
    """A task file that holds one variant."""
    values = {name: value for name, value in variant.params.items() if f":{name}=" in variant.label}
    lines = [f"# {comment}" for comment in comments] + [f"algos = [{json.dumps(variant.algorithm)}]", ""]
    lines += [f"[params.{json.dumps(variant.algorithm)}]"]
    return "\n".join(lines + [f"{name} = {json.dumps(value)}" for name, value in values.items()]) + "\n"
