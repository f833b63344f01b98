"""Reading the published costs of the Chiang instances, from ``results.json`` in the dissertation's repository."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pbs.errors import InputError
from pbs.formats.files import read_text

_ALGORITHMS = ("vns", "ig", "sa", "pils")  # This is their order in the dissertation's table 5.5.


@dataclass(frozen=True)
class PublishedCosts:
    """The costs that the dissertation reports."""

    twd: dict[str, float]  # The cost of the TWD dispatching rule, by instance name.
    # The best, mean and worst cost of ten runs, by algorithm and then by instance name.
    costs: dict[str, dict[str, tuple[float, ...]]]

    def has(self, name: str) -> bool:
        """Return whether the instance has a cost for TWD and for every algorithm."""
        return name in self.twd and all(name in costs for costs in self.costs.values())

    def best_known(self, name: str) -> float:
        """Return the lowest cost that any algorithm reached on the instance, or infinity if it has no costs."""
        return min((costs[name][0] for costs in self.costs.values() if name in costs), default=math.inf)


def read_published(path: Path) -> PublishedCosts:
    """Read a file of published costs. An algorithm that has no costs in the file is left out."""
    text = read_text(path)
    try:
        rows = {row["instance_name"].removesuffix(".txt"): row for row in json.loads(text)["results"]}
        costs = {algorithm: _costs_of(algorithm, rows) for algorithm in _ALGORITHMS}
        twd = {name: float(row["twd_bilyk_cost"]) for name, row in rows.items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a file of published costs: {error!r}") from None
    return PublishedCosts(twd, {algorithm: by_name for algorithm, by_name in costs.items() if by_name})


def _costs_of(algorithm: str, rows: dict[str, Any]) -> dict[str, tuple[float, ...]]:
    """Return an algorithm's best, mean and worst cost on each instance that it has run on."""
    keys = [f"{algorithm}_{statistic}_cost" for statistic in ("best", "avg", "worst")]
    return {name: tuple(float(row[key]) for key in keys) for name, row in rows.items() if keys[0] in row}
