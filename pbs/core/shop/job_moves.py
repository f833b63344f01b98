"""The moves of phase 2 that change which jobs run together. Each lists its edits, and returns whether it has any."""

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import one_in, random_bits, uniform
from pbs.core.problem import TINY
from pbs.core.shop.choices import Choices, end_of, partner, random_machine, random_member, random_position
from pbs.core.shop.machine_sequences import (
    EMPTY,
    MAX_DRAFTS,
    MachineSequences,
    add_job,
    draft_batch,
    insert,
    may_join,
    replace,
)
from pbs.core.shop.sequence_moves import make_way
from pbs.core.shop.shop_problem import NEVER, ShopProblem
from pbs.core.shop.shop_timing import job_cost
from pbs.core.slots.repartition import rank_job

_NO_JOB = np.uint32(2**32 - 1)
_POUR_TRIES = 3
_LONG_WAIT_ONE_IN = 8
_ALONE, _NO_LONGER, _NO_LATER, _ANY = range(4)  # which jobs go along into a new batch


@inline
def _machine_of(state: MachineSequences, row: int) -> int:
    return np.int64(state.batch[row].machine)


@inline
def _draft_without(shop: ShopProblem, state: MachineSequences, row: int, leaving: int) -> int:
    """A copy of a listed batch without a job, which takes its place."""
    new = draft_batch(state)
    for at in range(state.batch[row].count):
        if state.member[row, at] != leaving:
            add_job(shop, state, new, state.member[row, at])
    replace(state, row, new)
    return new


@inline
def _own_change(
    shop: ShopProblem, state: MachineSequences, choices: Choices, number: int, target: int
) -> tuple[float, bool]:
    """What a job's own cost changes by in another batch if no time does, and whether its old batch may gain by it."""
    job, batch = shop.job[number], state.batch[state.home[number]]
    step = state.step[np.uint64(batch.machine), np.uint64(batch.position)]
    start = step.end - batch.duration / shop.machine[np.uint64(batch.machine)].speed
    sets_start = job.release >= start - 1e-9 * shop.mean_duration
    sets_length = (job.duration == batch.duration) & (choices.job[number].lengths_differ != 0)
    may_gain = sets_start | sets_length | (batch.count == 1) | (step.excess > 0)
    return job_cost(job, end_of(state, target)) - job_cost(job, step.end), may_gain


@inline
def transfer(
    shop: ShopProblem,
    state: MachineSequences,
    choices: Choices,
    rng: np.ndarray,
    job: int,
    target: int,
    threshold: float,
) -> bool:
    """Move a job to another batch. A job that makes room for it there takes its place, or goes on to a third batch."""
    source = state.home[job]
    machine = _machine_of(state, target)
    bits = random_bits(rng)
    ejected = _NO_JOB
    third = source
    if one_in(4, bits) or not may_join(shop, state, target, job, machine):
        ejected = random_member(state, rng, target)
        growth = shop.job[job].size - shop.job[ejected].size
        if state.batch[target].load + growth > shop.capacity[unsigned(machine), state.batch[target].family]:
            return False
        source_machine = unsigned(_machine_of(state, source))
        fits_source = state.batch[source].load - growth <= shop.capacity[source_machine, state.batch[source].family]
        if one_in(4, bits >> 2) or not (fits_source and shop.fits[ejected, source_machine]):
            third = partner(shop, state, choices, rng, ejected)
            if third == EMPTY or (
                third != source and not may_join(shop, state, third, ejected, _machine_of(state, third))
            ):
                return False

    if third == source:
        change, may_gain_time = _own_change(shop, state, choices, job, target)
        if ejected != _NO_JOB:
            other_change, other_may_gain_time = _own_change(shop, state, choices, ejected, source)
            change += other_change
            may_gain_time |= other_may_gain_time
        if change >= threshold and not may_gain_time:  # then the jobs' own change is the least that the move costs
            return False
    # Sending a job to a batch that ends before its release delays everything after it, and seldom pays.
    too_early = shop.job[job].release > end_of(state, target)
    too_early |= ejected != _NO_JOB and shop.job[ejected].release > end_of(state, third)
    if too_early and not one_in(_LONG_WAIT_ONE_IN, bits >> 4):
        return False

    # One loop for the two or three batches keeps the compiled code small.
    for turn in range(2 + (third != source)):
        row = target if turn == 0 else source if turn == 1 else third
        leaving = ejected if turn == 0 else job
        entering = job if turn == 0 else ejected if row == third else _NO_JOB
        new = _draft_without(shop, state, row, leaving)
        if entering != _NO_JOB:
            if not may_join(shop, state, new, entering, _machine_of(state, row)):
                return False
            add_job(shop, state, new, entering)
    return True


@inline
def open_batch(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, other: int
) -> bool:
    """Make a new batch around a job, with some jobs of its old batch and perhaps of an ``other``."""
    source = state.home[job]
    bits = random_bits(rng)
    rule = bits & 3
    machine = random_machine(choices, rng, job)
    if machine == _machine_of(state, source) and one_in(2, bits >> 2):
        position = state.batch[source].position + (bits >> 3 & 1)
    else:
        position = random_position(shop, state, rng, job, machine)
    opened = draft_batch(state)
    add_job(shop, state, opened, job)
    for turn in range(1 + (other != EMPTY and one_in(2, bits >> 4))):
        row = other if turn else source
        rest = draft_batch(state)
        for at in range(state.batch[row].count):
            mate = state.member[row, at]
            if mate == job:
                continue
            no_longer = shop.job[mate].duration <= shop.job[job].duration
            no_later = shop.job[mate].release <= shop.job[job].release
            wanted = rule == _ANY or (rule == _NO_LONGER and no_longer) or (rule == _NO_LATER and no_later)
            wanted |= turn == 1 and rule == _ALONE and state.batch[opened].count == 1
            add_job(shop, state, opened if wanted and may_join(shop, state, opened, mate, machine) else rest, mate)
        replace(state, row, rest)
    insert(state, machine, position, opened)
    if one_in(4, bits >> 5):
        make_way(state, rng, machine, position, source, other)
    return True


@inline
def _draft_of(state: MachineSequences, row: int) -> int:
    """What the edits so far put in the place of a listed row: a draft, or else the row itself."""
    batch = state.batch[row]
    for at in range(state.status[0].edits):
        if (state.edit[at].machine == batch.machine) & (state.edit[at].position == batch.position):
            return state.edit[at].row
    return row


@inline
def pour(shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, pivot: int) -> bool:
    """Spread a batch over others that have room: all its jobs, or those as long as the pivot, to shorten it."""
    source = state.home[pivot]
    least_duration = shop.job[pivot].duration if one_in(4, random_bits(rng)) else 0.0
    all_or_none = not one_in(4, random_bits(rng))  # only then does the batch go, or get shorter
    rest = draft_batch(state)
    for at in range(state.batch[source].count):
        job = state.member[source, at]
        new_home = rest
        for attempt in range(_POUR_TRIES if shop.job[job].duration >= least_duration else 0):
            target = partner(shop, state, choices, rng, job)
            if target == EMPTY or state.status[0].drafts == MAX_DRAFTS:
                break
            row = _draft_of(state, target)
            delays = shop.job[job].release > end_of(state, target) or shop.job[job].duration > state.batch[row].duration
            if may_join(shop, state, row, job, _machine_of(state, target)) and (
                attempt == _POUR_TRIES - 1 or not delays
            ):
                new_home = _draft_without(shop, state, target, _NO_JOB) if row == target else row
                break
        if all_or_none and new_home == rest and shop.job[job].duration >= least_duration:
            return False
        add_job(shop, state, new_home, job)
    replace(state, source, rest)
    return state.status[0].edits > 1


@inline
def repartition(shop: ShopProblem, state: MachineSequences, rng: np.ndarray, one: int, other: int) -> bool:
    """Share out the jobs of two batches anew. The first takes what it can, in the order of what they gain from it.

    Their gain is what their own cost falls by, and their share of the run time that the second batch may save.
    """
    bits = random_bits(rng)
    by_time = shop.run_time_rate == 0 or one_in(4, bits)
    if by_time and end_of(state, other) < end_of(state, one) and not one_in(8, bits >> 2):
        one, other = other, one
    first_end, second_end = end_of(state, one), end_of(state, other)
    first_machine, second_machine = _machine_of(state, one), _machine_of(state, other)
    first_start = first_end - state.batch[one].duration / shop.machine[first_machine].speed
    if one_in(4, bits >> 5):  # let it wait for any of the jobs
        first_start = max(first_start, shop.job[random_member(state, rng, other)].release)
    noise = 0.0 if one_in(2, bits >> 7) else 0.5
    count = 0
    for row in (one, other):
        for at in range(state.batch[row].count):
            number = state.member[row, at]
            job = shop.job[number]
            priority = job_cost(job, second_end) - job_cost(job, first_end) + shop.run_time_rate * job.duration
            priority += TINY * (1 + uniform(rng))
            priority *= 1 + noise * uniform(rng)
            if not shop.fits[number, unsigned(second_machine)]:
                priority = NEVER
            elif job.release > first_start + 1e-9 * shop.mean_duration:
                priority = -NEVER
            rank_job(state.ranked, count, number, priority)
            count += 1

    first, second = draft_batch(state), draft_batch(state)
    differs = False
    for at in range(count):
        number = state.ranked[at].job
        fits_first = may_join(shop, state, first, number, first_machine)
        fits_second = may_join(shop, state, second, number, second_machine)
        if not (fits_first or fits_second):
            return False
        goes_first = fits_first and (state.ranked[at].priority > 0 or not fits_second)
        differs |= goes_first != (state.home[number] == one)
        add_job(shop, state, first if goes_first else second, number)
    replace(state, one, first)
    replace(state, other, second)
    return differs
