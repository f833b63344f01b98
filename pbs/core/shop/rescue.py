"""The move of phase 2 for an objective that counts late jobs.

Such an objective gains nothing until a job is on time, and any batch that is pushed back may become late. Small steps
would therefore be rejected. This move takes them all at once: it gathers jobs into a new batch that is on time for all
of them, and postpones the batches that are in its way.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import one_in, random_below, random_bits
from pbs.core.shop.choices import Choices, position_at, random_machine
from pbs.core.shop.machine_sequences import (
    MachineSequences,
    add_job,
    draft_batch,
    end_of,
    insert,
    may_join,
    remove,
    replace,
    row_at,
)
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_timing import time_next_batch

_NEIGHBOURS = 8  # The jobs of the family with the nearest due dates that are candidates. It must be a power of two.
_NEIGHBOUR_STRIDE = 3  # Any odd stride visits each of the neighbours once.
_MAX_GATHERED = 6  # The most jobs in the new batch. Each may need a draft, so it must be under MAX_DRAFTS.
_MAX_POSTPONED = 3  # The batches, from the new batch's position on, that may be postponed.
_TIME_TOLERANCE = 1e-9  # It lets the new batch follow one that ends exactly when the job has to start.


@inline
def _holds_gathered_job(state: MachineSequences, row: int, gathered: int, count: int) -> bool:
    """Return whether a scheduled batch holds any of the first ``count`` jobs of the draft ``gathered``."""
    holds = False
    for index in range(count):
        holds |= state.row_of[state.members[gathered, index]] == row
    return holds


@inline
def _gather_jobs(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, machine: int, position: int
) -> int:
    """Draft a batch of the job and of neighbours by due date that are all on time at a position, and return its row.

    The draft is empty if the job itself cannot be on time there.
    """
    previous = state.entry[unsigned(machine), unsigned(position - 1)]
    job_choices = choices.job[job]
    first_neighbour = job_choices.due_rank - _NEIGHBOURS // 2 + 1
    gathered = draft_batch(state)
    batch = state.batch[gathered]
    bits = random_bits(rng)
    # The job itself comes first, and then its neighbours, beginning with a random one.
    for turn in range(1 + _NEIGHBOURS):
        rank = job_choices.due_rank
        if turn > 0:
            rank = first_neighbour + ((bits + _NEIGHBOUR_STRIDE * turn) & (_NEIGHBOURS - 1))
        is_in_family = 0 <= rank - job_choices.first_of_family < job_choices.family_size
        if not is_in_family or (turn > 0 and rank == job_choices.due_rank):
            continue
        candidate_index = choices.by_due[unsigned(rank)]
        candidate = shop.job[candidate_index]
        is_late = end_of(state, state.row_of[candidate_index]) > candidate.due
        # A neighbour that is already on time is taken along half of the time.
        is_wanted = turn == 0 or (candidate.late_cost > 0 and (is_late or one_in(2, bits >> (8 + turn))))
        if is_wanted and batch.count < _MAX_GATHERED and may_join(shop, state, gathered, candidate_index, machine):
            release = max(batch.release, candidate.release)
            duration = max(batch.duration, candidate.duration)
            _, end, _, _ = time_next_batch(shop, machine, previous, candidate.family, release, duration)
            if end <= min(batch.first_due, candidate.due):
                add_job(shop, state, gathered, candidate_index)
        if batch.count == 0:
            break
    return gathered


@inline
def _remove_from_old_batches(shop: ShopProblem, state: MachineSequences, gathered: int, count: int) -> None:
    """Replace each batch that holds any of the ``count`` gathered jobs by a draft without them."""
    for index in range(count):
        source = state.row_of[state.members[gathered, index]]
        if _holds_gathered_job(state, source, gathered, index):
            continue  # It was replaced for an earlier job.
        remainder = draft_batch(state)
        for source_index in range(state.batch[source].count):
            job = state.members[source, source_index]
            is_gathered = False
            for gathered_index in range(count):
                is_gathered |= state.members[gathered, gathered_index] == job
            if not is_gathered:
                add_job(shop, state, remainder, job)
        replace(state, source, remainder)


@inline
def rescue_late_jobs(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job_index: int
) -> bool:
    """Record the edits of the move around a job, and return whether there are any."""
    job = shop.job[job_index]
    if job.late_cost == 0:
        return False
    machine = random_machine(choices, rng, job_index)
    length = state.sequence[unsigned(machine)].length
    last_start_on_time = job.due - job.duration / shop.machine[unsigned(machine)].speed
    last_position = position_at(state, machine, last_start_on_time + _TIME_TOLERANCE)
    first_position = min(position_at(state, machine, job.release), last_position)
    position = first_position + random_below(rng, last_position - first_position + 1)
    gathered = _gather_jobs(shop, state, choices, rng, job_index, machine, position)
    count = np.int64(state.batch[gathered].count)
    if count == 0:
        return False
    _remove_from_old_batches(shop, state, gathered, count)
    insert(state, machine, position, gathered)

    # The batch whose place the new one takes is postponed three times in four, and each of the next ones once in four.
    # A postponed batch goes to the later half of the rest of the sequence.
    bits = random_bits(rng)
    for offset in range(_MAX_POSTPONED):
        old_position = position + offset
        bits >>= 2
        is_postponed = one_in(4, bits) != (offset == 0)
        if old_position < length and is_postponed:
            row = row_at(state, machine, old_position)
            if not _holds_gathered_job(state, row, gathered, count):
                remove(state, row)
                distance_from_end = random_below(rng, (length - old_position + 1) // 2)
                insert(state, machine, length + 1 - distance_from_end, row)
    return True
