"""The Oven Scheduling Problem of Lackner et al. (2023).

An instance is a MiniZinc data file (.dzn) of ``key=value;`` entries. Jobs, machines and families are numbered from 1.
The format calls a family an attribute, and gives each machine's availability as time windows.
"""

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

# The file's key for each numeric column of the jobs.
_COLUMN_KEYS = {
    "release": "earliest_start",
    "due": "latest_end",
    "processing_time": "min_time",
    "max_processing_time": "max_time",
    "size": "size",
}
# The file's key for the factor of each objective term.
_OBJECTIVE_KEYS = {
    "run_time": "mult_factor_total_runtime",
    "late_jobs": "mult_factor_finished_toolate",
    "setup_cost": "mult_factor_total_setupcosts",
}
# These keys must be 0 or absent, because pbs does not support what they describe.
_UNSUPPORTED_KEYS = {"min_cap": "a minimum batch size", "mult_factor_total_setuptimes": "a cost on set-up time"}

_TWO_ENTRIES = re.compile(r"\s*(%.*\n\s*)*\w+\s*=[^;]*;\s*(%.*\n\s*)*\w+\s*=")  # A comment begins with %.
_DETECTION_LENGTH = 100_000  # The format is detected from this many characters.
_MAX_QUOTED_LENGTH = 20  # An error message quotes this many characters of a bad word.


def is_dzn(text: str) -> bool:
    """Return whether the text begins like a MiniZinc data file."""
    return _TWO_ENTRIES.match(text[:_DETECTION_LENGTH]) is not None


def factors_in(path: Path) -> dict[str, float]:
    """Return the instance's use case as a factor, if its folder names one.

    The three use cases share their file names, so only the folder tells them apart.
    """
    match = re.fullmatch(r"use-case-(\d)", path.resolve().parent.name)
    return {"use_case": float(match[1])} if match else {}


def read(text: str, source: str, name: str) -> Instance:
    """Return the instance in an oven scheduling file."""
    entries = _Entries(text, source)
    job_count = int(entries.numbers("n"))
    machine_count = int(entries.numbers("m"))
    family_count = int(entries.numbers("a"))
    if not 1 <= machine_count <= MAX_MACHINES:
        raise InputError(f"{source}: m must be 1 to {MAX_MACHINES:,}, not {machine_count}")
    for key, feature in _UNSUPPORTED_KEYS.items():
        if entries.parse(key, entries.values.get(key, "")).any():
            raise InputError(f"{source}: {key} is not 0, and pbs does not support {feature}")

    columns: dict[str, Any] = {column: entries.numbers(key, job_count) for column, key in _COLUMN_KEYS.items()}
    columns["family"] = entries.as_names("attribute", entries.numbers("attribute", job_count), family_count)
    columns["eligible_machines"] = _read_eligible_machines(entries, job_count, machine_count)

    # The last row of each set-up matrix is padding.
    times = entries.numbers("setup_times", family_count + 1, family_count).tolist()
    costs = entries.numbers("setup_costs", family_count + 1, family_count).tolist()
    machines = _read_machines(entries, machine_count, family_count)
    setups = [
        Setup(previous + 1, following + 1, times[previous][following], costs[previous][following])
        for previous, following in np.ndindex(family_count, family_count)
    ]
    objective = {term: float(entries.numbers(key)) for term, key in _OBJECTIVE_KEYS.items()}
    return Instance.from_columns(
        columns, machines, None, name, lambda job: f"{source}, job {job + 1}", setups=setups, objective=objective
    )


def cost_divisor(text: str, source: str) -> float:
    """Return the number by which the papers divide an instance's costs to normalise them."""
    return float(_Entries(text, source).numbers("upper_bound_integer_objective"))


class _Entries:
    """The ``key=value;`` entries of a file, with errors that name the key."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.values: dict[str, str] = {}
        without_comments = re.sub(r"%.*", "", text)
        for entry in without_comments.split(";")[:-1]:  # What follows the last semicolon is not a complete entry.
            key, _, value = entry.partition("=")
            self.values[key.strip()] = value

    def text(self, key: str) -> str:
        """Return the value of a required key, as it is written."""
        if key not in self.values:
            raise InputError(
                f"{self.source}: {key} is missing, so the file is truncated or is not an oven scheduling instance"
            )
        return self.values[key]

    def parse(self, key: str, text: str) -> np.ndarray:
        """Return the numbers in ``text``, which is all or part of the value of ``key``, as a flat array."""
        words = re.findall(r"[^\s,|\[\]{}]+", text)
        for word in words:
            if not re.fullmatch(r"\d{1,15}(\.\d+)?", word):
                quoted = repr(word[:_MAX_QUOTED_LENGTH])
                raise InputError(f"{self.source}: {key} holds {quoted}, which is not a number of 0 or more")
        return np.array(words, float)

    def numbers(self, key: str, *shape: int) -> np.ndarray:
        """Return the value of a required key as an array of the given shape. With no shape, it is one number."""
        numbers = self.parse(key, self.text(key))
        if len(numbers) != math.prod(shape):
            raise InputError(f"{self.source}: {key} has {len(numbers):,} numbers, not {math.prod(shape):,}")
        return numbers.reshape(shape)

    def as_names(self, key: str, numbers: np.ndarray, count: int) -> list[str]:
        """Turn the numbers of machines or families, which must be whole and from 1 to ``count``, into names."""
        invalid = numbers[(numbers < 1) | (numbers > count) | (numbers % 1 > 0)]
        if len(invalid):
            raise InputError(f"{self.source}: {key} holds {invalid[0]:g}, which is not among 1 to {count}")
        return [str(int(number)) for number in numbers]


def _read_eligible_machines(entries: _Entries, job_count: int, machine_count: int) -> list[tuple[str, ...]]:
    """Return the names of the machines that each job may use."""
    key = "eligible_machine"
    sets = re.findall(r"\{([^}]*)\}", entries.text(key))
    if len(sets) != job_count:
        raise InputError(f"{entries.source}: {key} has {len(sets):,} sets, not {job_count:,}")
    return [tuple(entries.as_names(key, entries.parse(key, members), machine_count)) for members in sets]


def _read_machines(entries: _Entries, machine_count: int, family_count: int) -> list[Machine]:
    """Return the machines, each with its capacity, initial family and downtime."""
    capacities = entries.numbers("max_cap", machine_count).tolist()
    initial_families = entries.as_names("initState", entries.numbers("initState", machine_count), family_count)
    window_count = int(entries.numbers("s"))
    starts = entries.numbers("m_a_s", machine_count, window_count).tolist()
    ends = entries.numbers("m_a_e", machine_count, window_count).tolist()
    machines = []
    for index in range(machine_count):
        number = index + 1
        windows = sorted(zip(starts[index], ends[index], strict=True))
        downtime = _downtime_around(windows, entries.source, number)
        machines.append(
            Machine(number, capacity=capacities[index], initial_family=initial_families[index], downtime=downtime)
        )
    return machines


def _downtime_around(windows: list[tuple[float, float]], source: str, machine: int) -> list[tuple[float, float]]:
    """Return the periods before, between and after a machine's sorted time windows.

    Windows that touch stay separate: a downtime of length 0 keeps a batch from spanning both.
    """
    downtime = []
    previous_end = 0.0
    for start, end in windows:
        if end == start:  # An empty window offers no time, wherever it lies.
            continue
        if end < start or start < previous_end:
            raise InputError(f"{source}: the windows of machine {machine} overlap, or end before their start")
        if start > 0:
            downtime.append((previous_end, start))
        previous_end = end
    downtime.append((previous_end, math.inf))
    return downtime
