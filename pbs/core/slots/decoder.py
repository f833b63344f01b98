"""The fill rule: a slot takes the waiting jobs of its family that have the highest keys."""

import numpy as np

from pbs.core.jit import helper, inline
from pbs.core.lanes import least, most, natural, popcount, push_front, spread, store, trailing_zeros
from pbs.core.slots.tables import JOB_BITS, KEY_RANGE, KEY_STEPS, MAX_JOBS, Tables

SLOT = np.dtype([("family", "u8"), ("wait", "f8"), ("longest", "f8")])  # fill at `wait` or later; no longer jobs
JOB_MASK = MAX_JOBS - 1
_LOWEST, _HIGHEST = -(2**31), 2**31 - 1


def all_jobs(tables: Tables) -> np.ndarray:
    """The bit mask with every job left. Each family begins a new word."""
    left = np.full(tables.family["end_word"][-1], -1, np.int64)
    unused = -(tables.family["end"] - tables.family["first"]) % 64
    left[tables.family["end_word"] - 1] = (np.uint64(2**64 - 1) >> unused.astype(np.uint64)).view(np.int64)
    return left


@inline
def first_unreleased(tables: Tables, family: int, time: float) -> int:
    bucket = int(min(time * tables.buckets_per_time, tables.released.shape[1] - 1))
    job = np.int64(tables.released[family, natural(bucket)])
    while job < tables.family[family].end and tables.job[natural(job)].release <= time:
        job += 1
    return job  # type: ignore[return-value]


@inline
def _first_bits(count: int) -> int:
    return -1 if count >= 64 else (1 << max(count, 0)) - 1


@inline
def _key_growth(tables: Tables, family: int, time: float) -> int:
    return int(min(time * tables.family[family].key_rate, KEY_RANGE * KEY_STEPS)) << JOB_BITS


@inline
def _key(tables: Tables, job: int, growth: int) -> int:
    key = tables.key[natural(job)]
    return min(key.ceiling, np.int32(key.at_zero + growth))  # type: ignore[return-value]


@inline
def _choose_simple(tables: Tables, left: np.ndarray, chosen: np.ndarray, family: int, time: float) -> int:
    """Pass the waiting jobs through a sorted vector that keeps the eight highest keys."""
    kin = tables.family[family]
    end, growth = first_unreleased(tables, family, time), _key_growth(tables, family, time)
    top, count, base = spread(np.int32(_LOWEST)), 0, kin.first
    for word in range(kin.first_word, kin.end_word):
        waiting = left[natural(word)] & _first_bits(end - base)
        count += popcount(waiting)
        while waiting:
            key = spread(_key(tables, base + trailing_zeros(waiting), growth))
            top = least(most(top, key), push_front(top, _HIGHEST))
            waiting &= waiting - 1
        base += 64
    store(chosen, 0, 0, top)
    return min(count, tables.most)


@inline
def _sift(heap: np.ndarray, at: int, count: int) -> None:
    key = heap[1, natural(at)]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and heap[1, natural(child + 1)] > heap[1, natural(child)]
        if heap[1, natural(child)] <= key:
            break
        heap[1, natural(at)], at = heap[1, natural(child)], child
    heap[1, natural(at)] = key


@helper
def _choose_general(
    tables: Tables, left: np.ndarray, chosen: np.ndarray, family: int, time: float, longest: float
) -> int:
    """Take jobs from a heap, in the second row of ``chosen``, while any can still fit."""
    kin = tables.family[family]
    end, growth = first_unreleased(tables, family, time), _key_growth(tables, family, time)
    count, smallest, base = 0, np.inf, kin.first
    for word in range(kin.first_word, kin.end_word):
        waiting = left[natural(word)] & _first_bits(end - base)
        while waiting:
            job = base + trailing_zeros(waiting)
            chosen[1, natural(count)] = _key(tables, job, growth)
            count += tables.job[natural(job)].duration <= longest
            smallest = min(smallest, tables.job[natural(job)].size)
            waiting &= waiting - 1
        base += 64
    for at in range(count // 2 - 1, -1, -1):
        _sift(chosen, at, count)
    taken, load = 0, 0.0
    while count and load + smallest <= tables.capacity:
        size = tables.job[chosen[1, 0] & JOB_MASK].size
        if load + size <= tables.capacity:
            chosen[0, natural(taken)] = chosen[1, 0]
            taken, load = taken + 1, load + size
        count -= 1
        chosen[1, 0] = chosen[1, natural(count)]
        _sift(chosen, 0, count)
    return taken


@inline
def fill(
    tables: Tables, left: np.ndarray, chosen: np.ndarray, slot: np.record, free: float
) -> tuple[int, float, float]:
    """Choose a slot's jobs on a machine that is free at ``free``. Returns their number, start and end.

    Their keys are the first row of ``chosen`` (2, n); ``take`` hands them out.
    """
    time, start, duration = max(free, slot.wait), free, tables.family[slot.family].longest
    if tables.simple:
        count = _choose_simple(tables, left, chosen, slot.family, time)
    else:
        count = _choose_general(tables, left, chosen, slot.family, time, slot.longest)
    if time > free or not tables.simple:
        duration = 0.0
        for at in range(count):
            job = tables.job[chosen[0, at] & JOB_MASK]
            start, duration = max(start, job.release), max(duration, job.duration)
    return count, start, start + duration


@inline
def take(tables: Tables, left: np.ndarray, chosen: np.ndarray, family: int, at: int) -> int:
    """The number of a chosen job, which is no longer left."""
    job = chosen[0, at] & JOB_MASK
    bit = job - tables.family[family].first
    left[natural(tables.family[family].first_word + (bit >> 6))] &= ~(1 << (bit & 63))
    return job
