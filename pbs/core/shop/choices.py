"""Where a move of phase 2 sends a job or a batch: random choices that lean to the likely places."""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import select, unsigned
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import below, one_in, random_bits, uniform
from pbs.core.shop.machine_sequences import EMPTY, MachineSequences
from pbs.core.shop.shop_problem import NEVER, ShopProblem

_PARTNER_TRIES = 6
_LOOK_FOR_FAMILY = 12  # positions
_JOB_CHOICES = np.dtype(
    [
        ("first_machine", "i8"),  # those that it fits are `machines` of them from here in Choices.machines
        ("machines", "i8"),
        ("first_of_family", "i8"),  # its family is `family_size` jobs from here in Choices.by_duration
        ("family_size", "i8"),
        ("rank", "i8"),  # and there it is at this place
        ("lengths_differ", "i8"),  # in its family
        ("due_rank", "i8"),  # and in Choices.by_due at this
    ]
)


class Choices(NamedTuple):
    job: np.ndarray  # (n,) of _JOB_CHOICES
    machines: np.ndarray
    by_duration: np.ndarray  # (n,) the jobs by family and duration
    by_due: np.ndarray  # (n,) and by family and due date
    lottery: np.ndarray  # each job once, and more often if it may or may not be late
    kinds: np.ndarray  # each kind of move as often as its share
    by_time_share: int  # of 16 partners, so many are looked for near a time, and the others near a duration


def new_choices(shop: ShopProblem, kinds: np.ndarray, by_time_share: int, focus: float) -> Choices:
    family = shop.job["family"]
    by_duration = np.lexsort((shop.job["due"], shop.job["duration"], family))
    family_size = np.bincount(family)
    job = np.zeros(len(family), _JOB_CHOICES)
    job["machines"] = shop.fits.sum(axis=1)
    job["first_machine"] = np.cumsum(job["machines"]) - job["machines"]
    job["family_size"] = family_size[family]
    job["first_of_family"] = (np.cumsum(family_size) - family_size)[family]
    job["rank"] = np.argsort(by_duration)
    shortest, longest = (
        shop.job["duration"][by_duration[job["first_of_family"] + place]] for place in (0, job["family_size"] - 1)
    )
    job["lengths_differ"] = shortest < longest
    by_due = np.lexsort((shop.job["due"], family))
    job["due_rank"] = np.argsort(by_due)
    machines = np.broadcast_to(np.arange(shop.fits.shape[1], dtype=np.uint16), shop.fits.shape)[shop.fits]
    at_stake = (shop.job["late_cost"] > 0) | (shop.job["latest_start"] < NEVER / 2)
    tickets = 1 + at_stake * int(focus * (~at_stake).sum() / max(1, at_stake.sum()))
    lottery = np.repeat(np.arange(len(family), dtype=np.uint32), tickets)
    return Choices(
        job, machines, by_duration.astype(np.uint32), by_due.astype(np.uint32), lottery, kinds, by_time_share
    )


@inline
def random_member(state: MachineSequences, rng: np.ndarray, row: int) -> int:
    return state.member[row, unsigned(below(rng, np.int64(state.batch[row].count)))]


@inline
def random_machine(choices: Choices, rng: np.ndarray, job: int) -> int:
    """One that the job fits."""
    own = choices.job[job]
    return np.int64(choices.machines[unsigned(own.first_machine + below(rng, own.machines))])


@inline
def end_of(state: MachineSequences, row: int) -> float:
    batch = state.batch[row]
    return state.step[np.uint64(batch.machine), np.uint64(batch.position)].end


@inline
def position_at(state: MachineSequences, machine: int, time: float) -> int:
    """The first position of a line that ends at or after the time, or its length + 1."""
    lo = 0
    span = state.line[unsigned(machine)].length + 1
    while span > 1:
        half = span >> 1
        lo += half * (state.step[unsigned(machine), unsigned(lo + half)].end < time)
        span -= half
    return lo + 1


@inline
def wanted_end(shop: ShopProblem, state: MachineSequences, rng: np.ndarray, number: int, in_time: bool) -> float:
    """When the job ends now, or a time at which it would be ``in_time``."""
    job = shop.job[number]
    now = end_of(state, state.home[number])
    limit = min(job.due, job.latest_start + job.duration)
    if not in_time:
        return now
    earliest = job.release + job.duration
    return earliest + uniform(rng) * max(0.0, (now if limit > NEVER / 2 else limit) - earliest)


@inline
def random_position(shop: ShopProblem, state: MachineSequences, rng: np.ndarray, job: int, machine: int) -> int:
    """From 1 to the line's length + 1: anywhere, near the job's present time, or in time for it."""
    length = state.line[unsigned(machine)].length
    bits = random_bits(rng)
    if one_in(4, bits):
        return 1 + below(rng, length + 1)
    position = position_at(state, machine, wanted_end(shop, state, rng, job, one_in(2, bits >> 2)))
    reach = select(one_in(4, bits >> 3), 4, 1)
    return min(max(1, position - reach + below(rng, 2 * reach + 1)), length + 1)


@inline
def _partner_by_time(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, bits: int
) -> int:
    machine = random_machine(choices, rng, job)
    position = position_at(state, machine, wanted_end(shop, state, rng, job, one_in(2, bits)))
    earlier = one_in(2, bits >> 1)
    position -= earlier & one_in(2, bits >> 2)
    position = min(position, state.line[unsigned(machine)].length)
    for _ in range(_LOOK_FOR_FAMILY):
        if not 1 <= position <= state.line[unsigned(machine)].length:
            break
        row = state.step[unsigned(machine), unsigned(position)].row
        if (state.batch[row].family == shop.job[job].family) & (row != state.home[job]):
            return row
        position += 1 - 2 * earlier
    return state.home[job]


@inline
def _partner_by_duration(state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, bits: int) -> int:
    own = choices.job[job]
    span = min(own.family_size, max(own.family_size >> (bits & 3), 8))  # the whole family, or down to an eighth of it
    first = min(max(own.rank - (span >> 1), own.first_of_family), own.first_of_family + own.family_size - span)
    return state.home[choices.by_duration[unsigned(first + below(rng, span))]]


@inline
def partner(shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int) -> int:
    """Another batch of the job's family, on a machine that it fits and not too long for it; or EMPTY."""
    for _ in range(_PARTNER_TRIES):
        bits = random_bits(rng)
        if bits & 15 < choices.by_time_share:
            row = _partner_by_time(shop, state, choices, rng, job, bits >> 4)
        else:
            row = _partner_by_duration(state, choices, rng, job, bits >> 4)
        batch = state.batch[row]
        suits = (batch.duration <= shop.job[job].max_duration) | (batch.count == 1)
        if suits & (row != state.home[job]) & shop.fits[job, np.uint64(batch.machine)]:
            return row
    return np.uint32(EMPTY)
