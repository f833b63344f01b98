"""A key is a job's priority in the fill rule: a logarithm in fixed point, with the job's number in its lowest bits.

So sorting the 32-bit keys sorts the jobs, without a lookup.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import bell
from pbs.core.slots.slot_tables import JOB_BITS, Tables

_STEPS = 128  # in one unit of the logarithm
_RANGE = 1600  # the most that slack, or an inherited start, takes off; both and any weight fit the other 20 bits


@inline
def _as_key(logarithm: float, job: int) -> int:
    return (int(logarithm * _STEPS) << JOB_BITS) + job


@kernel
def set_keys(
    tables: Tables, rng: np.ndarray, look_ahead: float, noise: float, inherit: float, starts: np.ndarray
) -> None:
    """Set each key to its ``log_density`` - slack / (``look_ahead`` x the time between two batches of the family).

    ``noise`` is the deviation of a random term. ``inherit`` x a job's start in a parent counts like slack, so that
    jobs lean to the order in which the parent ran them.
    """
    for family in tables.family:
        rate = family.batch_rate / look_ahead
        family.key_rate = rate * _STEPS
        for number in range(family.first, family.end):
            job = tables.job[number]
            ceiling = tables.log_density[number] + noise * bell(rng) - min(inherit * starts[number] * rate, _RANGE)
            slack_at_zero = min(max(0.0, (job.due - job.duration) * rate), _RANGE)
            tables.key[number].ceiling = _as_key(ceiling, number)
            tables.key[number].at_zero = _as_key(ceiling - slack_at_zero, number)


@inline
def key_growth(tables: Tables, family: int, time: float) -> int:
    """What the keys of a family have gained since time 0."""
    return int(min(time * tables.family[family].key_rate, _RANGE * _STEPS)) << JOB_BITS


@inline
def key_of(tables: Tables, job: int, growth: int) -> int:
    key = tables.key[unsigned(job)]
    return min(key.ceiling, np.int32(key.at_zero + growth))  # type: ignore[return-value]
