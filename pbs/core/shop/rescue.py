"""The move for a count of late jobs: a new batch that is in time for several of them, in the place of others.

Nothing is gained until a job is on time, and whatever is pushed back may become late. So the steps must come at once.
"""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import below, one_in, random_bits
from pbs.core.shop.choices import Choices, end_of, position_at, random_machine
from pbs.core.shop.machine_sequences import MachineSequences, add_job, draft_batch, insert, may_join, remove, replace
from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_timing import next_run

_NEIGHBOURS = 8  # jobs of the family with due dates near by; a power of two
_MAX_GATHERED = 6


@inline
def _holds_any(state: MachineSequences, row: int, gathered: int, count: int) -> bool:
    """Whether a listed batch is the home of one of the first ``count`` gathered jobs."""
    found = False
    for at in range(count):
        found |= state.home[state.member[gathered, at]] == row
    return found


@inline
def _gather(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, machine: int, position: int
) -> int:
    """Draft a batch of the job and of others that can be on time with it there. It is empty if the job cannot."""
    before = state.step[unsigned(machine), unsigned(position - 1)]
    own = choices.job[job]
    gathered = draft_batch(state)
    batch = state.batch[gathered]
    bits = random_bits(rng)
    for turn in range(1 + _NEIGHBOURS):
        rank = own.due_rank - _NEIGHBOURS // 2 + 1 + ((bits + 3 * turn) & (_NEIGHBOURS - 1)) if turn else own.due_rank
        if not 0 <= rank - own.first_of_family < own.family_size or (turn and rank == own.due_rank):
            continue
        number = choices.by_due[unsigned(rank)]
        other = shop.job[number]
        is_late = end_of(state, state.home[number]) > other.due
        wanted = turn == 0 or (other.late_cost > 0 and (is_late or one_in(2, bits >> (8 + turn))))
        if wanted and batch.count < _MAX_GATHERED and may_join(shop, state, gathered, number, machine):
            release, duration = max(batch.release, other.release), max(batch.duration, other.duration)
            if next_run(shop, machine, before, other.family, release, duration)[1] <= min(batch.first_due, other.due):
                add_job(shop, state, gathered, number)
        if batch.count == 0:
            break
    return gathered


@inline
def rescue(shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int) -> bool:
    own = shop.job[job]
    if own.late_cost == 0:
        return False
    machine = random_machine(choices, rng, job)
    length = state.line[unsigned(machine)].length
    last = position_at(state, machine, own.due - own.duration / shop.machine[unsigned(machine)].speed + 1e-9)
    first = min(position_at(state, machine, own.release), last)
    position = first + below(rng, last - first + 1)
    gathered = _gather(shop, state, choices, rng, job, machine, position)
    count = np.int64(state.batch[gathered].count)
    if count == 0:
        return False

    for at in range(count):
        source = state.home[state.member[gathered, at]]
        if _holds_any(state, source, gathered, at):
            continue
        rest = draft_batch(state)
        for place in range(state.batch[source].count):
            mate = state.member[source, place]
            leaves = False
            for other in range(count):
                leaves |= state.member[gathered, other] == mate
            if not leaves:
                add_job(shop, state, rest, mate)
        replace(state, source, rest)
    insert(state, machine, position, gathered)

    # Of the batches around it, some go far down the line: most often the one whose place it takes.
    bits = random_bits(rng)
    for offset in range(3):
        evicted = position + offset
        bits >>= 2
        if evicted < length and one_in(4, bits) != (offset == 0):
            row = state.step[unsigned(machine), unsigned(evicted)].row
            if not _holds_any(state, row, gathered, count):
                remove(state, row)
                insert(state, machine, length + 1 - below(rng, (length - evicted + 1) // 2), row)
    return True
