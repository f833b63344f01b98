"""OR-Library's weighted tardiness files: many instances of one machine and capacity 1, with nothing between them."""

import re

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.benchmarks.numeric_text import NumericText
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE

_INSTANCES_A_FILE = 125


def read_all(text: NumericText, name: str) -> list[Instance]:
    numbers = text.numbers(0, len(text.lines))
    named = re.match(r"wt([1-9]\d{0,6})", name, re.IGNORECASE)  # the file itself does not say how many jobs it has
    jobs = int(named[1]) if named else len(numbers) // (3 * _INSTANCES_A_FILE)
    if not len(numbers) or not jobs or len(numbers) % (3 * jobs * (1 if named else _INSTANCES_A_FILE)):
        raise InputError(
            f"{text.where(len(text.lines))}: {len(numbers):,} numbers do not make whole OR-Library instances. The file "
            f"is truncated, or is another format ({argument('format')}), or must be named for its jobs, as wt50.txt is"
        )
    for at in np.flatnonzero(~((numbers >= 0) & (numbers <= MAX_VALUE)))[:1]:
        line = int(np.searchsorted(np.cumsum([len(words) for words in text.lines]), at, side="right"))
        raise InputError(f"{text.where(line)}: {numbers[at]:g} is negative, too large or not a number")
    return [
        Instance.from_columns({"processing_time": times, "weight": weights, "due": due}, 1, 1, f"{name}:{index}")
        for index, (times, weights, due) in enumerate(numbers.reshape(-1, 3, jobs), 1)
    ]
