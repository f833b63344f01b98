"""The perturbations of table 5.2: random moves that keep a solution feasible, whatever they do to its cost.

They need only the encoding to be up to date, so several can run in a row. The state needs a ``refresh`` afterwards.
It must not contain removed batches.
"""

import numpy as np

from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.rng import random_below, shuffle, uniform
from pbs.core.problem import Problem
from pbs.core.sequences.state import (
    NO_FAMILY,
    Sequences,
    copy_encoding,
    count_jobs,
    cut_batch,
    insert_batch,
    machine_count,
    paste_batch,
    refresh,
    remove_batch,
    swap_entries,
)
from pbs.model.operators import PERTURBATIONS

# Kernels identify a perturbation by its number. docs/algorithms.md defines each of them.
BATCH_SPLIT = PERTURBATIONS.index("batch_split")
BATCH_SPLIT_QUEIROGA = PERTURBATIONS.index("batch_split_queiroga")
BATCH_MERGE = PERTURBATIONS.index("batch_merge")
BATCH_SWAP = PERTURBATIONS.index("batch_swap")
BATCH_SWAP_FIDELIS = PERTURBATIONS.index("batch_swap_fidelis")
BATCH_INSERTION = PERTURBATIONS.index("batch_insertion")
MOVE_BATCH = PERTURBATIONS.index("move_batch")
JOB_SWAP = PERTURBATIONS.index("job_swap")
JOB_INSERTION = PERTURBATIONS.index("job_insertion")

NO_BATCH = -1  # Stands for a batch index when no batch qualifies.
_MIN_JOBS_TO_SPLIT = 3  # Algorithm 5 splits only batches with at least this many jobs.


@inline
def _batch_family(problem: Problem, state: Sequences, batch: int) -> int:
    if count_jobs(state, batch) == 0:
        return NO_FAMILY
    first_job = state.jobs[state.first_entry[batch]]
    return problem.job[first_job].family


@helper
def _total_size(problem: Problem, jobs: np.ndarray, begin: int, stop: int) -> float:
    size = 0.0
    for index in range(begin, stop):
        size += problem.job[jobs[index]].size
    return size


@inline
def _batch_load(problem: Problem, state: Sequences, batch: int) -> float:
    begin = np.int64(state.first_entry[batch])
    stop = np.int64(state.first_entry[batch + 1])
    return _total_size(problem, state.jobs, begin, stop)


@helper
def random_batch(state: Sequences, rng: np.ndarray) -> int:
    """Return a random batch that is not a sentinel."""
    while True:
        batch = random_below(rng, state.batch_count[0])
        if count_jobs(state, batch):
            return batch


@inline
def _random_entry(state: Sequences, rng: np.ndarray, batch: int) -> int:
    return state.first_entry[batch] + random_below(rng, count_jobs(state, batch))


@helper
def find_sequence(state: Sequences, machine: int) -> tuple[int, int]:
    """Return a machine's first batch and its sentinel."""
    begin = 0
    sentinels_to_skip = machine
    for batch in range(state.batch_count[0]):
        if count_jobs(state, batch) == 0:
            if sentinels_to_skip == 0:
                return begin, batch
            sentinels_to_skip -= 1
            begin = batch + 1
    return begin, begin


@helper
def find_machine(state: Sequences, batch: int) -> int:
    """Return the machine of a batch, which is the number of sentinels before it."""
    sentinels = 0
    for earlier in range(batch):
        sentinels += count_jobs(state, earlier) == 0
    return sentinels


@helper
def random_gap(state: Sequences, rng: np.ndarray, machine: int) -> int:
    """Return a random gap in a machine's sequence, including the gaps at both ends."""
    begin, sentinel = find_sequence(state, machine)
    return begin + random_below(rng, sentinel - begin + 1)


@inline
def _random_gap_on_any_machine(state: Sequences, rng: np.ndarray) -> int:
    machine = random_below(rng, machine_count(state))
    return random_gap(state, rng, machine)


@inline
def random_other_machine(state: Sequences, rng: np.ndarray, machine: int) -> int:
    """Return a random machine other than ``machine``, unless that is the only one."""
    machines = machine_count(state)
    return (machine + 1 + random_below(rng, machines - 1)) % machines


@helper
def _random_batch_of_same_family(problem: Problem, state: Sequences, rng: np.ndarray, batch: int, room: float) -> int:
    """Return a random other batch of the same family with at least ``room`` of spare capacity, or NO_BATCH."""
    family = _batch_family(problem, state, batch)
    chosen = NO_BATCH
    candidates = 0
    for other in range(state.batch_count[0]):
        if other == batch or _batch_family(problem, state, other) != family:
            continue
        if room == 0 or _batch_load(problem, state, other) + room <= problem.capacity:
            candidates += 1
            if random_below(rng, candidates) == 0:  # Reservoir sampling makes every candidate equally likely.
                chosen = other
    return chosen


@helper
def move_random_batch(state: Sequences, rng: np.ndarray, to_other_machine: bool) -> None:
    """Move a random batch to a random gap."""
    batch = random_batch(state, rng)
    if to_other_machine:
        machine = random_other_machine(state, rng, find_machine(state, batch))
    else:
        machine = random_below(rng, machine_count(state))
    count = cut_batch(state, batch)
    paste_batch(state, random_gap(state, rng, machine), count)


@helper
def split_random_batch(state: Sequences, rng: np.ndarray, in_place: bool) -> None:
    """Split a random batch in two, and move both parts to random gaps unless ``in_place`` (Algorithm 5).

    If no batch has three jobs, split a batch of two. If no batch has two either, move a batch instead.
    """
    most_jobs = 0
    for batch in range(state.batch_count[0]):
        most_jobs = max(most_jobs, count_jobs(state, batch))
    if most_jobs < 2:
        move_random_batch(state, rng, np.bool_(False))
        return
    batch = random_batch(state, rng)
    while count_jobs(state, batch) < min(_MIN_JOBS_TO_SPLIT, most_jobs):
        batch = random_batch(state, rng)
    count = cut_batch(state, batch)
    shuffle(rng, state.buffer, count)
    split_point = 1 + random_below(rng, count - 1)
    first_gap = batch if in_place else _random_gap_on_any_machine(state, rng)
    paste_batch(state, first_gap, split_point)
    second_gap = batch if in_place else _random_gap_on_any_machine(state, rng)
    insert_batch(state, second_gap, split_point, count)


@helper
def swap_batches(state: Sequences, batch: int, other_batch: int) -> None:
    """Exchange the positions of two batches."""
    if batch == other_batch:
        return
    earlier = min(batch, other_batch)
    later = max(batch, other_batch)
    later_count = cut_batch(state, later)
    buffered = remove_batch(state, earlier, later_count)
    paste_batch(state, earlier, later_count)
    insert_batch(state, later, later_count, buffered)


@helper
def _random_batch_by_cost(problem: Problem, state: Sequences, rng: np.ndarray) -> int:
    """Draw a batch with a probability proportional to its cost, or uniformly if no job is tardy."""
    remaining = refresh(problem, state) * uniform(rng)
    for batch in range(state.batch_count[0]):
        remaining -= state.batch[batch].cost
        if remaining < 0:
            return batch
    return random_batch(state, rng)


@helper
def _merge_and_split(problem: Problem, state: Sequences, rng: np.ndarray) -> None:
    """Shuffle the jobs of two batches of one family and give half to each, unless a half exceeds the capacity."""
    batch = random_batch(state, rng)
    partner = _random_batch_of_same_family(problem, state, rng, batch, 0.0)
    if partner == NO_BATCH:
        return
    earlier = min(batch, partner)
    later = max(batch, partner)
    count = np.int64(0)
    for source in (earlier, later):
        for entry in range(state.first_entry[source], state.first_entry[source + 1]):
            state.buffer[count] = state.jobs[entry]
            count += 1
    shuffle(rng, state.buffer, count)
    half = (count + 1) // 2
    earlier_load = _total_size(problem, state.buffer, np.int64(0), half)
    later_load = _total_size(problem, state.buffer, half, count)
    if max(earlier_load, later_load) <= problem.capacity:
        remove_batch(state, later, count)
        remove_batch(state, earlier, count)
        paste_batch(state, earlier, half)
        insert_batch(state, later, half, count)


@helper
def _swap_random_jobs(problem: Problem, state: Sequences, rng: np.ndarray) -> None:
    """Exchange two random jobs between batches of one family, unless a batch would exceed the capacity."""
    batch = random_batch(state, rng)
    partner = _random_batch_of_same_family(problem, state, rng, batch, 0.0)
    if partner == NO_BATCH:
        return
    entry = _random_entry(state, rng, batch)
    partner_entry = _random_entry(state, rng, partner)
    growth = problem.job[state.jobs[partner_entry]].size - problem.job[state.jobs[entry]].size
    load = _batch_load(problem, state, batch) + growth
    partner_load = _batch_load(problem, state, partner) - growth
    if max(load, partner_load) <= problem.capacity:
        swap_entries(state, entry, partner_entry)


@helper
def _move_random_job(problem: Problem, state: Sequences, rng: np.ndarray) -> None:
    """Move a random job to another batch of its family that has room, or to a new batch if there is none."""
    batch = random_batch(state, rng)
    entry = _random_entry(state, rng, batch)
    last_entry = state.first_entry[batch + 1] - 1
    swap_entries(state, entry, last_entry)
    size = problem.job[state.jobs[last_entry]].size
    target = _random_batch_of_same_family(problem, state, rng, batch, size)
    count = cut_batch(state, batch)
    paste_batch(state, batch, count - 1)  # The moving job stays behind in the buffer, at index count - 1.
    if target == NO_BATCH:
        insert_batch(state, _random_gap_on_any_machine(state, rng), count - 1, count)
        return
    if count == 1 and target > batch:  # The job's old batch has disappeared, so later batches have moved up.
        target -= 1
    buffered = remove_batch(state, target, count)
    insert_batch(state, target, count - 1, buffered)


@helper
def perturb_once(problem: Problem, state: Sequences, rng: np.ndarray, perturbation: int) -> None:
    """Make one random move of the given kind."""
    if perturbation in (BATCH_SPLIT, BATCH_SPLIT_QUEIROGA):
        in_place = perturbation == BATCH_SPLIT_QUEIROGA
        split_random_batch(state, rng, in_place)
    elif perturbation in (BATCH_INSERTION, MOVE_BATCH):
        to_other_machine = perturbation == MOVE_BATCH
        move_random_batch(state, rng, to_other_machine)
    elif perturbation in (BATCH_SWAP, BATCH_SWAP_FIDELIS):
        batch = random_batch(state, rng) if perturbation == BATCH_SWAP else _random_batch_by_cost(problem, state, rng)
        swap_batches(state, batch, random_batch(state, rng))
    elif perturbation == BATCH_MERGE:
        _merge_and_split(problem, state, rng)
    elif perturbation == JOB_SWAP:
        _swap_random_jobs(problem, state, rng)
    else:
        _move_random_job(problem, state, rng)


@kernel
def perturb(
    problem: Problem, state: Sequences, rng: np.ndarray, encoding: np.ndarray, perturbation: int, max_moves: int
) -> None:
    """Load ``encoding`` into the state, and make 1 to ``max_moves`` random moves of one kind (Algorithm 4)."""
    copy_encoding(encoding, state.encoding)
    moves = 1 + random_below(rng, max_moves)
    for _ in range(moves):
        perturb_once(problem, state, rng, perturbation)
