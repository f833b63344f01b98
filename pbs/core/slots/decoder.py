"""The fill rule: a slot takes the waiting jobs of its family that have the highest keys.

``unplaced`` is a bit mask of the jobs that no earlier slot has taken; a job waits if it is unplaced and released.
``chosen`` is working space of two rows. ``fill`` leaves the keys of the slot's jobs in the first, highest first, and
``place`` then takes each out of the mask. The second row holds a heap.
"""

import numpy as np

from pbs.core.primitives.bits import WORD_BITS, lowest_bits, popcount, trailing_zeros, unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import broadcast_half, join, maximum, minimum, slide, store
from pbs.core.slots.keys import key_growth, key_of
from pbs.core.slots.slot_tables import MAX_JOBS, Tables

SLOT = np.dtype(
    [
        ("family", "u8"),
        ("wait", "f8"),  # it is filled at this time, or when its machine is free if that is later
        ("longest", "f8"),  # it takes no job with a longer processing time
    ]
)
_JOB_MASK = MAX_JOBS - 1  # the bits of a key that are its job's number
_LOWEST_KEY, _HIGHEST_KEY = -(2**31), 2**31 - 1
_BATCH, _HEAP = 0, 1  # the rows of chosen


def all_jobs(tables: Tables) -> np.ndarray:
    """The bit mask with every job unplaced."""
    family = tables.family
    unplaced = np.full(family["end_word"][-1], -1, np.int64)
    unused_bits = -(family["end"] - family["first"]) % WORD_BITS
    last_words = np.uint64(2**WORD_BITS - 1) >> unused_bits.astype(np.uint64)
    unplaced[family["end_word"] - 1] = last_words.view(np.int64)
    return unplaced


@inline
def first_unreleased(tables: Tables, family: int, time: float) -> int:
    """A job's number, or the family's ``end`` if all its jobs are released."""
    bucket = int(min(time * tables.buckets_per_time, tables.unreleased.shape[1] - 1))
    job = np.int64(tables.unreleased[family, unsigned(bucket)])
    while job < tables.family[family].end and tables.job[unsigned(job)].release <= time:
        job += 1
    return job  # type: ignore[return-value]


@inline
def choose_uniform(tables: Tables, unplaced: np.ndarray, chosen: np.ndarray, family: int, time: float) -> int:
    """Pass the waiting jobs through a sorted vector that keeps the eight highest keys."""
    members = tables.family[family]
    released_end = first_unreleased(tables, family, time)
    growth = key_growth(tables, family, time)
    front = back = broadcast_half(np.int32(_LOWEST_KEY))
    unbeaten = broadcast_half(np.int32(_HIGHEST_KEY))
    count = 0
    first_job = members.first  # of the word
    for word in range(members.first_word, members.end_word):
        waiting = unplaced[unsigned(word)] & lowest_bits(released_end - first_job)
        count += popcount(waiting)
        while waiting:
            key = broadcast_half(key_of(tables, first_job + trailing_zeros(waiting), growth))
            # An insertion without a branch: each lane rises to the key, but not above the lane before it.
            back = minimum(maximum(back, key), slide(front, back))
            front = minimum(maximum(front, key), slide(unbeaten, front))
            waiting &= waiting - 1  # clears the lowest bit
        first_job += WORD_BITS
    store(chosen, _BATCH, 0, join(front, back))
    return min(count, tables.max_jobs)


@inline
def _sift_down(chosen: np.ndarray, at: int, count: int) -> None:
    key = chosen[_HEAP, unsigned(at)]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and chosen[_HEAP, unsigned(child + 1)] > chosen[_HEAP, unsigned(child)]
        if chosen[_HEAP, unsigned(child)] <= key:
            break
        chosen[_HEAP, unsigned(at)] = chosen[_HEAP, unsigned(child)]
        at = child
    chosen[_HEAP, unsigned(at)] = key


@helper
def choose_general(
    tables: Tables, unplaced: np.ndarray, chosen: np.ndarray, family: int, time: float, longest: float, capacity: float
) -> int:
    """Take the waiting jobs from a heap, each if it fits, while any can still fit."""
    members = tables.family[family]
    released_end = first_unreleased(tables, family, time)
    growth = key_growth(tables, family, time)
    count = 0
    smallest = np.inf
    first_job = members.first
    for word in range(members.first_word, members.end_word):
        waiting = unplaced[unsigned(word)] & lowest_bits(released_end - first_job)
        while waiting:
            job = first_job + trailing_zeros(waiting)
            chosen[_HEAP, unsigned(count)] = key_of(tables, job, growth)
            count += tables.job[unsigned(job)].duration <= longest  # the next key overwrites that of a longer job
            smallest = min(smallest, tables.job[unsigned(job)].size)
            waiting &= waiting - 1
        first_job += WORD_BITS
    for at in range(count // 2 - 1, -1, -1):
        _sift_down(chosen, at, count)

    taken = 0
    load = 0.0
    while count and load + smallest <= capacity:
        key = chosen[_HEAP, 0]
        size = tables.job[key & _JOB_MASK].size
        if load + size <= capacity:
            chosen[_BATCH, unsigned(taken)] = key
            taken += 1
            load += size
        count -= 1
        chosen[_HEAP, 0] = chosen[_HEAP, unsigned(count)]
        _sift_down(chosen, 0, count)
    return taken


@inline
def chosen_job(chosen: np.ndarray, at: int) -> int:
    return chosen[_BATCH, at] & _JOB_MASK


@inline
def fill(
    tables: Tables, unplaced: np.ndarray, chosen: np.ndarray, slot: np.record, free: float
) -> tuple[int, float, float]:
    """Choose a slot's jobs on a machine that is free at ``free``. Returns how many they are, their start and end."""
    time = max(free, slot.wait)
    if tables.uniform:
        count = choose_uniform(tables, unplaced, chosen, slot.family, time)
    else:
        count = choose_general(tables, unplaced, chosen, slot.family, time, slot.longest, tables.capacity)
    start = free
    duration = tables.family[slot.family].longest
    # Only then do the jobs matter: the batch starts when they are released, which may be before the slot's wait ends.
    if time > free or not tables.uniform:
        duration = 0.0
        for at in range(count):
            job = tables.job[chosen_job(chosen, at)]
            start = max(start, job.release)
            duration = max(duration, job.duration)
    return count, start, start + duration


@inline
def bit_offset(tables: Tables, family: int) -> int:
    """What to add to the number of a job of this family, to get its bit in a mask."""
    return tables.family[family].first_word * WORD_BITS - tables.family[family].first


@inline
def place(unplaced: np.ndarray, chosen: np.ndarray, offset: int, at: int) -> int:
    """Take the chosen job ``at`` out of the mask, and return its number. ``offset`` is from ``bit_offset``."""
    job = chosen_job(chosen, at)
    bit = job + offset
    unplaced[unsigned(bit >> 6)] &= ~(1 << (bit & (WORD_BITS - 1)))  # 2**6 bits a word
    return job
