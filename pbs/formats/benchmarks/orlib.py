"""The weighted tardiness files of Beasley's OR-Library.

A file holds many instances, each with one machine of capacity 1. An instance lists all its processing times, then all
its weights, then all its due dates. Nothing separates the instances, and the file does not state the number of jobs.
"""

import re

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.benchmarks.numeric_text import NumericText
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE

_INSTANCES_PER_FILE = 125  # Each of the published files has this many.
_NUMBERS_PER_JOB = 3


def read_all(text: NumericText, name: str) -> list[Instance]:
    """Return all the instances of a file, named ``name:1``, ``name:2`` and so on."""
    numbers = text.numbers(0, len(text.lines))
    job_count = _jobs_per_instance(text, name, len(numbers))
    _require_valid_numbers(text, numbers)
    instances = []
    for index, (times, weights, due) in enumerate(numbers.reshape(-1, _NUMBERS_PER_JOB, job_count), 1):
        columns = {"processing_time": times, "weight": weights, "due": due}
        instances.append(Instance.from_columns(columns, 1, 1, f"{name}:{index}"))
    return instances


def _jobs_per_instance(text: NumericText, name: str, number_count: int) -> int:
    """Take the number of jobs from a file name such as wt50, or else assume the usual number of instances."""
    if match := re.match(r"wt([1-9]\d{0,6})", name, re.IGNORECASE):
        job_count = int(match[1])
        left_over = number_count % (_NUMBERS_PER_JOB * job_count)
    else:
        job_count, left_over = divmod(number_count, _NUMBERS_PER_JOB * _INSTANCES_PER_FILE)
    if number_count == 0 or left_over:
        raise InputError(
            f"{text.where(len(text.lines))}: {number_count:,} numbers do not make whole OR-Library instances. The file "
            f"is truncated, or has another format (set it with {argument('format')}), or needs its number of jobs in "
            "its name, as in wt50.txt"
        )
    return job_count


def _require_valid_numbers(text: NumericText, numbers: np.ndarray) -> None:
    is_valid = (numbers >= 0) & (numbers <= MAX_VALUE)
    if not is_valid.all():
        index = int(is_valid.argmin())
        line_ends = np.cumsum([len(words) for words in text.lines])
        line = int(np.searchsorted(line_ends, index, side="right"))
        raise InputError(f"{text.where(line)}: {numbers[index]:g} is negative, too large or not a number")
