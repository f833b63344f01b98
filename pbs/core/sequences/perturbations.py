"""The random moves of table 5.2. They read and change only the encoding, so a ``refresh`` must follow them."""

import numpy as np

from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.rng import below, shuffle, uniform
from pbs.core.problem import Problem
from pbs.core.sequences.state import (
    NO_FAMILY,
    Sequences,
    copy_encoding,
    insert_batch,
    jobs_in,
    machine_count,
    put_batch,
    refresh,
    remove_batch,
    take_batch,
)

# In the order of pbs.model.operators.PERTURBATIONS.
(
    BATCH_SPLIT,
    BATCH_SPLIT_QUEIROGA,
    BATCH_MERGE,
    BATCH_SWAP,
    BATCH_SWAP_FIDELIS,
    BATCH_INSERTION,
    MOVE_BATCH,
    JOB_SWAP,
    JOB_INSERTION,
) = range(9)
NO_BATCH = -1
_JOBS_TO_SPLIT = 3  # Algorithm 5 splits only batches of at least so many


@inline
def _family(problem: Problem, state: Sequences, batch: int) -> int:
    return problem.job[state.jobs[state.first[batch]]].family if jobs_in(state, batch) else NO_FAMILY


@helper
def _load(problem: Problem, jobs: np.ndarray, lo: int, hi: int) -> float:
    load = 0.0
    for at in range(lo, hi):
        load += problem.job[jobs[at]].size
    return load


@inline
def _batch_load(problem: Problem, state: Sequences, batch: int) -> float:
    return _load(problem, state.jobs, np.int64(state.first[batch]), np.int64(state.first[batch + 1]))


@helper
def random_batch(state: Sequences, rng: np.ndarray) -> int:
    while True:
        batch = below(rng, state.batches[0])
        if jobs_in(state, batch):
            return batch


@inline
def _random_entry(state: Sequences, rng: np.ndarray, batch: int) -> int:
    return state.first[batch] + below(rng, jobs_in(state, batch))


@helper
def sequence_of(state: Sequences, machine: int) -> tuple[int, int]:
    """A machine's first batch and its sentinel."""
    begin = 0
    for batch in range(state.batches[0]):
        if jobs_in(state, batch) == 0:
            if machine == 0:
                return begin, batch
            machine -= 1
            begin = batch + 1
    return begin, begin


@helper
def machine_of(state: Sequences, batch: int) -> int:
    sentinels = 0
    for earlier in range(batch):
        sentinels += jobs_in(state, earlier) == 0
    return sentinels


@helper
def random_gap(state: Sequences, rng: np.ndarray, machine: int) -> int:
    begin, sentinel = sequence_of(state, machine)
    return begin + below(rng, sentinel - begin + 1)


@inline
def _gap_on_any_machine(state: Sequences, rng: np.ndarray) -> int:
    return random_gap(state, rng, below(rng, machine_count(state)))


@inline
def other_machine(state: Sequences, rng: np.ndarray, machine: int) -> int:
    """Another machine, or the only one."""
    machines = machine_count(state)
    return (machine + 1 + below(rng, machines - 1)) % machines


@helper
def _random_batch_of_family(problem: Problem, state: Sequences, rng: np.ndarray, batch: int, room: float) -> int:
    """Another batch of the same family with ``room`` to spare, or NO_BATCH."""
    family = _family(problem, state, batch)
    found = NO_BATCH
    seen = 0
    for other in range(state.batches[0]):
        if other == batch or _family(problem, state, other) != family:
            continue
        if room == 0 or _batch_load(problem, state, other) + room <= problem.capacity:
            seen += 1
            if below(rng, seen) == 0:  # reservoir sampling: each ends up equally likely
                found = other
    return found


@helper
def move_batch(state: Sequences, rng: np.ndarray, to_other_machine: bool) -> None:
    """Move a random batch to a random gap."""
    batch = random_batch(state, rng)
    if to_other_machine:
        machine = other_machine(state, rng, machine_of(state, batch))
    else:
        machine = below(rng, machine_count(state))
    count = take_batch(state, batch)
    put_batch(state, random_gap(state, rng, machine), count)


@helper
def split_batch(state: Sequences, rng: np.ndarray, in_place: bool) -> None:
    """Algorithm 5. Where no batch has over two jobs it splits one of two, and failing that moves a batch."""
    largest = 0
    for batch in range(state.batches[0]):
        largest = max(largest, jobs_in(state, batch))
    if largest < 2:
        move_batch(state, rng, np.bool_(False))
        return
    batch = random_batch(state, rng)
    while jobs_in(state, batch) < min(_JOBS_TO_SPLIT, largest):
        batch = random_batch(state, rng)
    count = take_batch(state, batch)
    shuffle(rng, state.buffer, count)
    cut = 1 + below(rng, count - 1)
    put_batch(state, batch if in_place else _gap_on_any_machine(state, rng), cut)
    insert_batch(state, batch if in_place else _gap_on_any_machine(state, rng), cut, count)


@helper
def swap_batches(state: Sequences, one: int, other: int) -> None:
    if one == other:
        return
    earlier = min(one, other)
    later = max(one, other)
    middle = take_batch(state, later)
    buffered = remove_batch(state, earlier, middle)
    put_batch(state, earlier, middle)
    insert_batch(state, later, middle, buffered)


@helper
def _tardy_batch(problem: Problem, state: Sequences, rng: np.ndarray) -> int:
    """A batch drawn in proportion to its weighted tardiness."""
    left = refresh(problem, state) * uniform(rng)
    for batch in range(state.batches[0]):
        left -= state.batch[batch].cost
        if left < 0:
            return batch
    return random_batch(state, rng)


@helper
def _merge_and_split(problem: Problem, state: Sequences, rng: np.ndarray) -> None:
    """Shuffle the jobs of two batches of a family and give half to each, unless a batch would overflow."""
    batch = random_batch(state, rng)
    partner = _random_batch_of_family(problem, state, rng, batch, 0.0)
    if partner == NO_BATCH:
        return
    earlier = min(batch, partner)
    later = max(batch, partner)
    count = np.int64(0)
    for source in (earlier, later):
        for entry in range(state.first[source], state.first[source + 1]):
            state.buffer[count] = state.jobs[entry]
            count += 1
    shuffle(rng, state.buffer, count)
    half = (count + 1) // 2
    earlier_load = _load(problem, state.buffer, np.int64(0), half)
    later_load = _load(problem, state.buffer, half, count)
    if max(earlier_load, later_load) <= problem.capacity:
        remove_batch(state, later, count)
        remove_batch(state, earlier, count)
        put_batch(state, earlier, half)
        insert_batch(state, later, half, count)


@helper
def _swap_jobs(problem: Problem, state: Sequences, rng: np.ndarray) -> None:
    batch = random_batch(state, rng)
    partner = _random_batch_of_family(problem, state, rng, batch, 0.0)
    if partner == NO_BATCH:
        return
    entry = _random_entry(state, rng, batch)
    other = _random_entry(state, rng, partner)
    growth = problem.job[state.jobs[other]].size - problem.job[state.jobs[entry]].size
    load = _batch_load(problem, state, batch) + growth
    partner_load = _batch_load(problem, state, partner) - growth
    if max(load, partner_load) <= problem.capacity:
        state.jobs[entry], state.jobs[other] = state.jobs[other], state.jobs[entry]


@helper
def _move_job(problem: Problem, state: Sequences, rng: np.ndarray) -> None:
    """Move a random job to a batch of its family that has room, or else to a new batch."""
    batch = random_batch(state, rng)
    entry = _random_entry(state, rng, batch)
    last = state.first[batch + 1] - 1
    state.jobs[entry], state.jobs[last] = state.jobs[last], state.jobs[entry]
    target = _random_batch_of_family(problem, state, rng, batch, problem.job[state.jobs[last]].size)
    count = take_batch(state, batch)
    put_batch(state, batch, count - 1)  # the job that moves stays in the buffer, as its last
    if target == NO_BATCH:
        insert_batch(state, _gap_on_any_machine(state, rng), count - 1, count)
        return
    if count == 1 and target > batch:  # its old batch is gone
        target -= 1
    buffered = remove_batch(state, target, count)
    insert_batch(state, target, count - 1, buffered)


@helper
def perturb_once(problem: Problem, state: Sequences, rng: np.ndarray, kind: int) -> None:
    if kind in (BATCH_SPLIT, BATCH_SPLIT_QUEIROGA):
        split_batch(state, rng, kind == BATCH_SPLIT_QUEIROGA)
    elif kind in (BATCH_INSERTION, MOVE_BATCH):
        move_batch(state, rng, kind == MOVE_BATCH)
    elif kind in (BATCH_SWAP, BATCH_SWAP_FIDELIS):
        one = random_batch(state, rng) if kind == BATCH_SWAP else _tardy_batch(problem, state, rng)
        swap_batches(state, one, random_batch(state, rng))
    elif kind == BATCH_MERGE:
        _merge_and_split(problem, state, rng)
    elif kind == JOB_SWAP:
        _swap_jobs(problem, state, rng)
    else:
        _move_job(problem, state, rng)


@kernel
def perturb(
    problem: Problem, state: Sequences, rng: np.ndarray, encoding: np.ndarray, kind: int, max_moves: int
) -> None:
    """Algorithm 4: the state becomes ``encoding`` after 1 to ``max_moves`` random moves of one kind."""
    copy_encoding(encoding, state.encoding)
    for _ in range(1 + below(rng, max_moves)):
        perturb_once(problem, state, rng, kind)
