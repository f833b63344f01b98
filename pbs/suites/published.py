"""The published costs: ``results.json`` of the dissertation's repository."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

from pbs.errors import InputError
from pbs.formats.files import read_text

_ORDER = ("vns", "ig", "sa", "pils")  # as in table 5.5


@dataclass(frozen=True)
class Published:
    twd: dict[str, float]  # by instance name
    costs: dict[str, dict[str, tuple[float, ...]]]  # by algorithm and instance name: best, mean and worst of ten runs

    def has(self, name: str) -> bool:
        return name in self.twd and all(name in costs for costs in self.costs.values())

    def best_known(self, name: str) -> float:
        return min((costs[name][0] for costs in self.costs.values() if name in costs), default=math.inf)


def read_published(path: Path) -> Published:
    text = read_text(path)
    try:
        rows = {row["instance_name"].removesuffix(".txt"): row for row in json.loads(text)["results"]}
        costs = {
            algorithm: {
                name: tuple(float(row[f"{algorithm}_{which}_cost"]) for which in ("best", "avg", "worst"))
                for name, row in rows.items()
                if f"{algorithm}_best_cost" in row
            }
            for algorithm in _ORDER
        }
        twd = {name: float(row["twd_bilyk_cost"]) for name, row in rows.items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a file of published costs: {error!r}") from None
    return Published(twd, {algorithm: values for algorithm, values in costs.items() if values})
