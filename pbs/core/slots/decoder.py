"""The fill rule, which decodes a slot into a batch by taking the waiting jobs of its family with the highest keys.

The functions work on two arrays of the caller's:

- ``unplaced`` is a bit mask of the jobs that no earlier slot has taken. A job is waiting if it is unplaced and
  released.
- ``chosen`` is working space with two rows. The first receives the keys of the slot's jobs, highest first. The second
  holds the heap of ``choose_general``.

Choosing jobs does not change ``unplaced``. The caller then calls ``mark_placed`` for each job that the slot takes.
"""

import numpy as np

from pbs.core.primitives.bits import WORD_BITS, lowest_bits, popcount, trailing_zeros, unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import broadcast_half, join_halves, maximum, minimum, slide, store
from pbs.core.slots.keys import current_key, key_growth
from pbs.core.slots.slot_tables import MAX_JOBS, Tables

SLOT = np.dtype(
    [
        ("family", "u8"),
        ("wait", "f8"),  # The slot is filled at this time, or when its machine becomes free if that is later.
        ("longest", "f8"),  # The slot takes no job with a longer processing time.
    ]
)

_JOB_MASK = MAX_JOBS - 1  # These bits of a key are the number of its job.
_LOWEST_KEY = -(2**31)
_HIGHEST_KEY = 2**31 - 1
_WORD_SHIFT = 6  # Shifting by this divides by WORD_BITS.

# These are the rows of ``chosen``.
_BATCH_ROW = 0
_HEAP_ROW = 1


def all_jobs_mask(tables: Tables) -> np.ndarray:
    """Return a bit mask that contains every job."""
    family = tables.family
    mask = np.full(family["end_word"][-1], -1, np.int64)
    family_sizes = family["end"] - family["first"]
    unused_bits = -family_sizes % WORD_BITS
    last_words = np.uint64(2**WORD_BITS - 1) >> unused_bits.astype(np.uint64)
    mask[family["end_word"] - 1] = last_words.view(np.int64)
    return mask


@inline
def first_unreleased(tables: Tables, family: int, time: float) -> int:
    """Return the family's first job that is released after ``time``, or the family's ``end`` if there is none."""
    last_bucket = tables.unreleased.shape[1] - 1
    bucket = int(min(time * tables.buckets_per_time, last_bucket))
    job = np.int64(tables.unreleased[family, unsigned(bucket)])
    while job < tables.family[family].end and tables.job[unsigned(job)].release <= time:
        job += 1
    return job  # type: ignore[return-value]


@inline
def choose_uniform(tables: Tables, unplaced: np.ndarray, chosen: np.ndarray, family: int, time: float) -> int:
    """Choose the jobs of a slot in the case ``tables.uniform``, and return how many there are.

    Sizes and processing times do not matter here, so it is enough to keep the eight highest keys. They are held in
    descending order in two vectors of four, ``front`` and ``back``.
    """
    members = tables.family[family]
    released_end = first_unreleased(tables, family, time)
    growth = key_growth(tables, family, time)
    front = back = broadcast_half(np.int32(_LOWEST_KEY))
    no_limit = broadcast_half(np.int32(_HIGHEST_KEY))
    count = 0
    first_job_of_word = members.first
    for word in range(members.first_word, members.end_word):
        waiting = unplaced[unsigned(word)] & lowest_bits(released_end - first_job_of_word)
        count += popcount(waiting)
        while waiting:
            job = first_job_of_word + trailing_zeros(waiting)
            key = broadcast_half(current_key(tables, job, growth))
            # This inserts the key without a branch: each lane rises to the key, but not above the lane before it.
            back = minimum(maximum(back, key), slide(front, back))
            front = minimum(maximum(front, key), slide(no_limit, front))
            waiting &= waiting - 1  # This clears the lowest set bit.
        first_job_of_word += WORD_BITS
    store(chosen, _BATCH_ROW, 0, join_halves(front, back))
    return min(count, tables.max_jobs)


@inline
def _sift_down(chosen: np.ndarray, node: int, heap_size: int) -> None:
    """Move the key of a node down the max-heap until neither child is higher."""
    key = chosen[_HEAP_ROW, unsigned(node)]
    while 2 * node + 1 < heap_size:
        child = 2 * node + 1
        has_right = child + 1 < heap_size
        right_is_higher = has_right and chosen[_HEAP_ROW, unsigned(child + 1)] > chosen[_HEAP_ROW, unsigned(child)]
        child += right_is_higher
        if chosen[_HEAP_ROW, unsigned(child)] <= key:
            break
        chosen[_HEAP_ROW, unsigned(node)] = chosen[_HEAP_ROW, unsigned(child)]
        node = child
    chosen[_HEAP_ROW, unsigned(node)] = key


@helper
def choose_general(
    tables: Tables, unplaced: np.ndarray, chosen: np.ndarray, family: int, time: float, longest: float, capacity: float
) -> int:
    """Choose the jobs of a slot for any sizes and processing times, and return how many there are.

    The waiting jobs that take at most ``longest`` are considered in descending order of key. Each is taken if it fits.
    """
    members = tables.family[family]
    released_end = first_unreleased(tables, family, time)
    growth = key_growth(tables, family, time)
    heap_size = 0
    smallest_size = np.inf
    first_job_of_word = members.first
    for word in range(members.first_word, members.end_word):
        waiting = unplaced[unsigned(word)] & lowest_bits(released_end - first_job_of_word)
        while waiting:
            job = first_job_of_word + trailing_zeros(waiting)
            # Every key is written, which avoids a branch. That of a job that is too long is overwritten by the next.
            chosen[_HEAP_ROW, unsigned(heap_size)] = current_key(tables, job, growth)
            heap_size += tables.job[unsigned(job)].duration <= longest
            smallest_size = min(smallest_size, tables.job[unsigned(job)].size)
            waiting &= waiting - 1
        first_job_of_word += WORD_BITS
    for node in range(heap_size // 2 - 1, -1, -1):
        _sift_down(chosen, node, heap_size)

    count = 0
    load = 0.0
    while heap_size and load + smallest_size <= capacity:
        key = chosen[_HEAP_ROW, 0]
        size = tables.job[key & _JOB_MASK].size
        if load + size <= capacity:
            chosen[_BATCH_ROW, unsigned(count)] = key
            count += 1
            load += size
        heap_size -= 1
        chosen[_HEAP_ROW, 0] = chosen[_HEAP_ROW, unsigned(heap_size)]
        _sift_down(chosen, 0, heap_size)
    return count


@inline
def chosen_job(chosen: np.ndarray, index: int) -> int:
    """Return the number of one of the chosen jobs. Index 0 has the highest key."""
    return chosen[_BATCH_ROW, index] & _JOB_MASK


@inline
def fill_slot(
    tables: Tables, unplaced: np.ndarray, chosen: np.ndarray, slot: np.record, free_time: float
) -> tuple[int, float, float]:
    """Choose a slot's jobs on a machine that is free at ``free_time``. Return their count, start time and end time."""
    time = max(free_time, slot.wait)
    if tables.uniform:
        count = choose_uniform(tables, unplaced, chosen, slot.family, time)
    else:
        count = choose_general(tables, unplaced, chosen, slot.family, time, slot.longest, tables.capacity)

    start = free_time
    duration = tables.family[slot.family].longest
    # In the uniform case, a slot that does not wait has the same times whichever jobs it takes. Otherwise the batch
    # starts as soon as its jobs are released, which may be before the slot's wait ends.
    if time > free_time or not tables.uniform:
        duration = 0.0
        for index in range(count):
            job = tables.job[chosen_job(chosen, index)]
            start = max(start, job.release)
            duration = max(duration, job.duration)
    return count, start, start + duration


@inline
def bit_offset(tables: Tables, family: int) -> int:
    """Return what to add to the number of a job of this family to get the job's bit in a mask."""
    return tables.family[family].first_word * WORD_BITS - tables.family[family].first


@inline
def mark_placed(unplaced: np.ndarray, chosen: np.ndarray, offset: int, index: int) -> int:
    """Remove a chosen job from ``unplaced``, and return its number. ``offset`` is its family's ``bit_offset``."""
    job = chosen_job(chosen, index)
    bit = job + offset
    word = bit >> _WORD_SHIFT
    bit_in_word = bit & (WORD_BITS - 1)
    unplaced[unsigned(word)] &= ~(1 << bit_in_word)
    return job
