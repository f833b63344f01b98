"""The Oven Scheduling Problem of Lackner et al. (2023): a MiniZinc data file, with everything numbered from 1."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.model.limits import MAX_MACHINES
from pbs.model.machine import Machine
from pbs.model.setup import Setup

_COLUMNS = {
    "release": "earliest_start",
    "due": "latest_end",
    "processing_time": "min_time",
    "max_processing_time": "max_time",
    "size": "size",
}
_FACTORS = {
    "run_time": "mult_factor_total_runtime",
    "late_jobs": "mult_factor_finished_toolate",
    "setup_cost": "mult_factor_total_setupcosts",
}
_NOT_HELD = {"min_cap": "a least load", "mult_factor_total_setuptimes": "a cost on set-up time"}


def is_dzn(text: str) -> bool:
    return re.match(r"\s*(%.*\n\s*)*\w+\s*=[^;]*;\s*(%.*\n\s*)*\w+\s*=", text[:100_000]) is not None


def factors_in(path: Path) -> dict[str, float]:
    """The three use cases share file names, so only its folder tells which one a file is."""
    found = re.fullmatch(r"use-case-(\d)", path.resolve().parent.name)
    return {"use_case": float(found[1])} if found else {}


class _Keys:
    """The file's ``key=value;`` entries."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        entries = (entry.partition("=") for entry in re.sub(r"%.*", "", text).split(";")[:-1])
        self.values = {key.strip(): value for key, _, value in entries}

    def text(self, key: str) -> str:
        if key not in self.values:
            raise InputError(f"{self.source}: {key} is missing, so it is truncated or no oven scheduling instance")
        return self.values[key]

    def parse(self, key: str, text: str) -> np.ndarray:
        words = re.findall(r"[^\s,|\[\]{}]+", text)
        for word in words:
            if not re.fullmatch(r"\d{1,15}(\.\d+)?", word):
                raise InputError(f"{self.source}: {key} holds {word[:20]!r}, which is not a number of 0 or more")
        return np.array(words, float)

    def numbers(self, key: str, *shape: int) -> np.ndarray:
        numbers = self.parse(key, self.text(key))
        if len(numbers) != math.prod(shape):
            raise InputError(f"{self.source}: {key} has {len(numbers):,} numbers, not {math.prod(shape):,}")
        return numbers.reshape(shape)

    def labels(self, key: str, numbers: np.ndarray, count: int) -> list[str]:
        """Numbers of machines or families, as names."""
        for number in numbers[(numbers < 1) | (numbers > count) | (numbers % 1 > 0)][:1]:
            raise InputError(f"{self.source}: {key} holds {number:g}, which is not among 1 to {count}")
        return [str(int(number)) for number in numbers]


def read(text: str, source: str, name: str) -> Instance:
    keys = _Keys(text, source)
    jobs, machines, families = (int(keys.numbers(key)) for key in "nma")
    if not 1 <= machines <= MAX_MACHINES:
        raise InputError(f"{source}: m must be 1 to {MAX_MACHINES:,}, not {machines}")
    for key, what in _NOT_HELD.items():
        if keys.parse(key, keys.values.get(key, "")).any():
            raise InputError(f"{source}: {key} is not 0, and pbs cannot hold {what}")

    columns: dict[str, Any] = {column: keys.numbers(key, jobs) for column, key in _COLUMNS.items()}
    columns["family"] = keys.labels("attribute", keys.numbers("attribute", jobs), families)
    sets = re.findall(r"\{([^}]*)\}", keys.text("eligible_machine"))
    if len(sets) != jobs:
        raise InputError(f"{source}: eligible_machine has {len(sets):,} sets, not {jobs:,}")
    columns["eligible_machines"] = [
        tuple(keys.labels("eligible_machine", keys.parse("eligible_machine", listed), machines)) for listed in sets
    ]
    # The last row of each matrix is padding.
    times, costs = (keys.numbers(key, families + 1, families).tolist() for key in ("setup_times", "setup_costs"))
    pairs = np.ndindex(families, families)
    return Instance.from_columns(
        columns,
        _machines(keys, machines, families),
        None,
        name,
        lambda job: f"{source}, job {job + 1}",
        setups=[Setup(row + 1, column + 1, times[row][column], costs[row][column]) for row, column in pairs],
        objective={term: float(keys.numbers(key)) for term, key in _FACTORS.items()},
    )


def divisor(text: str, source: str) -> float:
    """What the papers divide an instance's costs by."""
    return float(_Keys(text, source).numbers("upper_bound_integer_objective"))


def _machines(keys: _Keys, count: int, families: int) -> list[Machine]:
    capacities = keys.numbers("max_cap", count).tolist()
    initial = keys.labels("initState", keys.numbers("initState", count), families)
    openings, closings = (keys.numbers(key, count, int(keys.numbers("s"))).tolist() for key in ("m_a_s", "m_a_e"))
    machines = []
    for at in range(count):
        downtime = []
        closed = 0.0
        for opening, closing in sorted(zip(openings[at], closings[at], strict=True)):
            if closing < opening or closed > opening < closing:
                raise InputError(f"{keys.source}: the windows of machine {at + 1} overlap, or end before their start")
            if closing > opening:  # windows that touch stay apart, by a downtime of length 0
                downtime += [(closed, opening)] if opening > 0 else []
                closed = closing
        downtime.append((closed, math.inf))
        machines.append(Machine(at + 1, capacity=capacities[at], initial_family=initial[at], downtime=downtime))
    return machines
