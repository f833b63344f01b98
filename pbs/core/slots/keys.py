"""The keys by which the fill rule chooses jobs.

A job's priority is a logarithm that rises with time, as the job's slack shrinks, until the job has no slack left. Its
key is a 32-bit integer with that priority in fixed point in the upper 20 bits, and the job's number in the lower 12.
Sorting the keys therefore sorts the jobs, without a further look-up.

The state is ``tables.key``, which holds each job's key at time 0 and its highest key, and each family's ``key_rate``.
They stay the same throughout a cooling.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.rng import approximate_normal
from pbs.core.slots.slot_tables import JOB_BITS, Tables

_RESOLUTION = 128  # One unit of priority is this many fixed-point steps.

# Slack and an inherited start time each lower a priority by at most this much. Both together, with the logarithm of
# any weight, then fit into 20 bits.
_MAX_DEDUCTION = 1600


@inline
def _encode_key(priority: float, job: int) -> int:
    return (int(priority * _RESOLUTION) << JOB_BITS) + job


@kernel
def set_keys(
    tables: Tables, rng: np.ndarray, look_ahead: float, noise: float, inherit: float, starts: np.ndarray
) -> None:
    """Set the keys of all jobs for one cooling.

    A job's priority is ``base_priority`` - slack / (``look_ahead`` * the time between two batches of its family), plus
    a random term with the standard deviation ``noise``.

    ``starts`` holds each job's start time in a parent schedule. ``inherit`` times that start counts like slack, which
    biases the fill rule towards the order in which the parent ran the jobs.
    """
    for family in tables.family:
        rate = family.batch_rate / look_ahead
        family.key_rate = rate * _RESOLUTION
        for number in range(family.first, family.end):
            job = tables.job[number]
            noisy_priority = tables.base_priority[number] + noise * approximate_normal(rng)
            start_deduction = min(inherit * starts[number] * rate, _MAX_DEDUCTION)
            ceiling = noisy_priority - start_deduction
            slack_at_zero = job.due - job.duration
            slack_deduction = min(max(0.0, slack_at_zero * rate), _MAX_DEDUCTION)
            tables.key[number].ceiling = _encode_key(ceiling, number)
            tables.key[number].at_zero = _encode_key(ceiling - slack_deduction, number)


@inline
def key_growth(tables: Tables, family: int, time: float) -> int:
    """Return how much the keys of a family have grown from time 0 to ``time``, ignoring their ceilings."""
    steps = min(time * tables.family[family].key_rate, _MAX_DEDUCTION * _RESOLUTION)
    return int(steps) << JOB_BITS


@inline
def current_key(tables: Tables, job: int, growth: int) -> int:
    """Return a job's key at the time for which ``key_growth`` returned ``growth``."""
    key = tables.key[unsigned(job)]
    return min(key.ceiling, np.int32(key.at_zero + growth))  # type: ignore[return-value]
