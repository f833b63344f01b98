"""The random choices of the moves in phase 2: a machine, a position, or a second batch for a job.

The choices are biased towards places that are likely to suit the job. ``Choices`` holds the tables for this, which do
not change during a search.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import select, unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline
from pbs.core.primitives.rng import one_in, random_below, random_bits, uniform
from pbs.core.shop.machine_sequences import EMPTY, MachineSequences, end_of, row_at
from pbs.core.shop.shop_problem import NEVER, ShopProblem

# These limits are tuned.
_PARTNER_TRIES = 6  # The draws after which random_partner gives up.
_MAX_FAMILY_SCAN = 12  # The positions that are scanned for a batch of the job's family.
_MIN_DURATION_SPAN = 8  # The fewest jobs of similar duration from which a partner is drawn.
_SHORT_REACH = 1  # The usual distance of a random position from the one that was aimed at.
_LONG_REACH = 4  # The occasional larger distance.

_JOB_CHOICES = np.dtype(
    [
        ("first_machine", "i8"),  # where the machines that may run the job begin in Choices.machines
        ("machine_count", "i8"),
        ("first_of_family", "i8"),  # where its family begins in Choices.by_duration and Choices.by_due
        ("family_size", "i8"),
        ("duration_rank", "i8"),  # its index in Choices.by_duration
        ("durations_differ", "i8"),  # whether the jobs of its family differ in duration
        ("due_rank", "i8"),  # its index in Choices.by_due
    ]
)


@by_reference
class Choices(NamedTuple):
    """The tables from which moves, and the jobs and machines for them, are drawn."""

    job: np.ndarray  # (n,) of _JOB_CHOICES
    machines: np.ndarray  # the machines that may run each job, job after job
    by_duration: np.ndarray  # (n,) the jobs, sorted by family and duration
    by_due: np.ndarray  # (n,) the jobs, sorted by family and due date
    job_pool: np.ndarray  # each job at least once, and critical jobs more often
    kinds: np.ndarray  # each kind of move as many times as its share
    by_time_share: int  # how many of 16 partners are chosen by time; the others are chosen by duration


def new_choices(shop: ShopProblem, kinds: np.ndarray, by_time_share: int, critical_focus: float) -> Choices:
    """Build the tables. ``_job_pool`` explains ``critical_focus``."""
    family = shop.job["family"]
    duration = shop.job["duration"]
    by_duration = np.lexsort((shop.job["due"], duration, family))
    by_due = np.lexsort((shop.job["due"], family))
    family_size = np.bincount(family)
    first_of_family = np.cumsum(family_size) - family_size

    job = np.zeros(len(family), _JOB_CHOICES)
    job["machine_count"] = shop.fits.sum(axis=1)
    job["first_machine"] = np.cumsum(job["machine_count"]) - job["machine_count"]
    job["family_size"] = family_size[family]
    job["first_of_family"] = first_of_family[family]
    job["duration_rank"] = np.argsort(by_duration)
    job["due_rank"] = np.argsort(by_due)
    shortest_job = by_duration[job["first_of_family"]]
    longest_job = by_duration[job["first_of_family"] + job["family_size"] - 1]
    job["durations_differ"] = duration[shortest_job] < duration[longest_job]

    all_machines = np.arange(shop.fits.shape[1], dtype=np.uint16)
    return Choices(
        job=job,
        machines=np.broadcast_to(all_machines, shop.fits.shape)[shop.fits],
        by_duration=by_duration.astype(np.uint32),
        by_due=by_due.astype(np.uint32),
        job_pool=_job_pool(shop, critical_focus),
        kinds=kinds,
        by_time_share=by_time_share,
    )


def _job_pool(shop: ShopProblem, critical_focus: float) -> np.ndarray:
    """Return each job once, plus extra copies of the critical jobs: those with a ``late_cost`` or a latest start.

    The extra copies total about ``critical_focus`` times the number of other jobs.
    """
    is_critical = (shop.job["late_cost"] > 0) | (shop.job["latest_start"] < NEVER / 2)
    other_jobs = (~is_critical).sum()
    extra_copies = int(critical_focus * other_jobs / max(1, is_critical.sum()))
    copies = np.where(is_critical, 1 + extra_copies, 1)
    return np.repeat(np.arange(len(shop.job), dtype=np.uint32), copies)


@inline
def random_member(state: MachineSequences, rng: np.ndarray, row: int) -> int:
    """Return a random job of a batch."""
    index = random_below(rng, np.int64(state.batch[row].count))
    return state.members[row, unsigned(index)]


@inline
def random_machine(choices: Choices, rng: np.ndarray, job: int) -> int:
    """Return a random machine that may run the job."""
    job_choices = choices.job[job]
    index = job_choices.first_machine + random_below(rng, job_choices.machine_count)
    return np.int64(choices.machines[unsigned(index)])


@inline
def position_at(state: MachineSequences, machine: int, time: float) -> int:
    """Return the first position on a machine whose batch ends at or after a time, or else the length + 1."""
    # This is a binary search without branches.
    lo = 0
    span = state.sequence[unsigned(machine)].length + 1
    while span > 1:
        half = span >> 1
        ends_earlier = state.entry[unsigned(machine), unsigned(lo + half)].end < time
        lo += half * ends_earlier
        span -= half
    return lo + 1


@inline
def _target_end(shop: ShopProblem, state: MachineSequences, rng: np.ndarray, job_index: int, on_time: bool) -> float:
    """Return the job's current end or, with ``on_time``, a random end that meets its due date and latest start.

    For a job that has neither, the random end lies between its earliest end and its current one.
    """
    job = shop.job[job_index]
    current_end = end_of(state, state.row_of[job_index])
    limit = min(job.due, job.latest_start + job.duration)
    if not on_time:
        return current_end
    earliest_end = job.release + job.duration
    latest_end = current_end if limit > NEVER / 2 else limit
    return earliest_end + uniform(rng) * max(0.0, latest_end - earliest_end)


@inline
def random_position(shop: ShopProblem, state: MachineSequences, rng: np.ndarray, job: int, machine: int) -> int:
    """Return a position from 1 to the length + 1: anywhere, near the job's current time, or where it is on time."""
    length = state.sequence[unsigned(machine)].length
    bits = random_bits(rng)
    anywhere = one_in(4, bits)
    if anywhere:
        return 1 + random_below(rng, length + 1)
    on_time = one_in(2, bits >> 2)
    position = position_at(state, machine, _target_end(shop, state, rng, job, on_time))
    reach = select(one_in(4, bits >> 3), _LONG_REACH, _SHORT_REACH)
    position += random_below(rng, 2 * reach + 1) - reach
    return min(max(1, position), length + 1)


@inline
def _partner_by_time(
    shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, bits: int
) -> int:
    """Scan a random machine from a target time for another batch of the job's family.

    Return the job's own row if there is none.
    """
    machine = random_machine(choices, rng, job)
    on_time = one_in(2, bits)
    position = position_at(state, machine, _target_end(shop, state, rng, job, on_time))
    backwards = one_in(2, bits >> 1)
    skips_first = backwards & one_in(2, bits >> 2)
    position -= skips_first
    direction = 1 - 2 * backwards
    length = state.sequence[unsigned(machine)].length
    position = min(position, length)
    for _ in range(_MAX_FAMILY_SCAN):
        if not 1 <= position <= length:
            break
        row = row_at(state, machine, position)
        if (state.batch[row].family == shop.job[job].family) & (row != state.row_of[job]):
            return row
        position += direction
    return state.row_of[job]


@inline
def _partner_by_duration(state: MachineSequences, choices: Choices, rng: np.ndarray, job: int, bits: int) -> int:
    """Return the row of a random job of the same family and of similar duration. It may be the job's own row."""
    job_choices = choices.job[job]
    family_size = job_choices.family_size
    halvings = bits & 3  # The span is the whole family, a half, a quarter or an eighth of it.
    span = min(family_size, max(family_size >> halvings, _MIN_DURATION_SPAN))
    # Centre the span on the job, but keep it inside the family.
    first = max(job_choices.duration_rank - (span >> 1), job_choices.first_of_family)
    first = min(first, job_choices.first_of_family + family_size - span)
    similar_job = choices.by_duration[unsigned(first + random_below(rng, span))]
    return state.row_of[similar_job]


@inline
def random_partner(shop: ShopProblem, state: MachineSequences, choices: Choices, rng: np.ndarray, job: int) -> int:
    """Return another batch of the job's family, on a machine that may run the job, or EMPTY if none was found.

    The batch is not too long for the job, unless it holds a single job, which a move may take out.
    """
    for _ in range(_PARTNER_TRIES):
        bits = random_bits(rng)
        if bits & 15 < choices.by_time_share:
            row = _partner_by_time(shop, state, choices, rng, job, bits >> 4)
        else:
            row = _partner_by_duration(state, choices, rng, job, bits >> 4)
        batch = state.batch[row]
        duration_suits = (batch.duration <= shop.job[job].max_duration) | (batch.count == 1)
        if duration_suits & (row != state.row_of[job]) & shop.fits[job, np.uint64(batch.machine)]:
            return row
    return np.uint32(EMPTY)
