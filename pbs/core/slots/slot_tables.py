"""The tables that slot annealing precomputes for a problem.

The tables renumber the jobs by family, and within a family by release date. The jobs of a family that are released at
any given time are therefore a range of consecutive numbers.

A set of jobs is stored as a bit mask in which each family begins a new 64-bit word. The released jobs of a family are
then the lowest bits of its words.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import WORD_BITS
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.vectors import WIDTH
from pbs.core.problem import TINY, Problem, max_batch_jobs, smallest_positive_weight, sort_by_family

JOB_BITS = 12  # A key stores the number of its job in this many bits.
MAX_JOBS = 2**JOB_BITS

# A key contains the logarithms of a weight and a processing time, so neither may be 0.
_MIN_RELATIVE_WEIGHT = 0.1  # as a fraction of the smallest positive weight
_MIN_RELATIVE_DURATION = 1e-6  # as a fraction of the longest processing time

# With this many time buckets, most contain no release date, so ``first_unreleased`` seldom has to search any further.
_BUCKETS_PER_JOB = 16
_MAX_BUCKETS = 2048  # This limits the size of the table, which has one row of buckets per family.

KEY = np.dtype(
    [
        ("at_zero", "i4"),  # the key at time 0, which then grows as the job's slack shrinks
        ("ceiling", "i4"),  # the key once the job has no slack left
    ]
)
FAMILY = np.dtype(
    [
        ("first", "i8"),  # the number of its first job
        ("end", "i8"),  # one more than the number of its last job
        ("first_word", "i8"),  # its first word in a bit mask of jobs
        ("end_word", "i8"),  # one more than its last word
        ("last_release", "f8"),  # the latest release date of its jobs
        ("longest", "f8"),  # the longest processing time of its jobs
        ("batch_rate", "f8"),  # an estimate of how many of its batches start per unit of time
        ("parallel_batches", "i8"),  # an estimate of how many of its batches run at once, and at least 1
        ("batch_count", "i8"),  # an estimate of how many batches it needs
        ("key_rate", "f8"),  # how much the keys of its jobs grow per unit of time
    ]
)


@by_reference
class Tables(NamedTuple):
    """The problem as the kernels read it. Only ``set_keys`` changes it: it writes ``key`` and each ``key_rate``."""

    job: np.ndarray  # (n,) of JOB, in the new numbering
    family: np.ndarray  # (families,) of FAMILY
    key: np.ndarray  # (n,) of KEY, set again for each cooling
    base_priority: np.ndarray  # (n,) the part of each job's key that never changes
    unreleased: np.ndarray  # (families, buckets) the first job that is not yet released when a time bucket begins
    buckets_per_time: float  # 1 divided by the width of a bucket
    capacity: float
    max_jobs: int  # the most jobs that a batch can hold
    uniform: bool  # the fast case: max_jobs <= 8, that many jobs always fit, and a family has one processing time
    durations_differ: bool  # whether processing times differ within some family
    mixed: bool  # whether they do, or any two jobs differ in size
    machines: int
    tail_penalty: float  # the cost per unit of time that a machine finishes later; 0 unless other jobs follow
    last_release: float  # the latest release date of all jobs
    min_delay_cost: float  # the cost of delaying the lightest job by a mean processing time


def make_tables(problem: Problem, tail_penalty: float = 0.0) -> tuple[Tables, np.ndarray]:
    """Return the tables, with the keys not yet set, and the problem's index of each renumbered job."""
    order, offsets = sort_by_family(problem)
    job = problem.job[order]
    family = _make_family_table(job, offsets)
    unreleased, bucket_width = _make_release_buckets(job, offsets)

    max_jobs = max_batch_jobs(problem)
    equal_durations = (job["duration"] == family["longest"][job["family"]]).all()
    sizes_differ = job["size"].min() < job["size"].max()
    any_jobs_fit = max_jobs * job["size"].max() <= problem.capacity

    # This is the fraction of a batch that each job takes up.
    batch_share = np.maximum(job["size"] / problem.capacity, 1 / max_jobs)
    _estimate_batches(family, batch_share, job["duration"], len(problem.free))

    lightest = smallest_positive_weight(problem)
    tables = Tables(
        job=job,
        family=family,
        key=np.zeros(len(job), KEY),
        base_priority=_base_priorities(job, lightest, batch_share),
        unreleased=unreleased,
        buckets_per_time=1 / bucket_width,
        capacity=problem.capacity,
        max_jobs=max_jobs,
        uniform=bool(max_jobs <= WIDTH and any_jobs_fit and equal_durations),
        durations_differ=not equal_durations,
        mixed=bool(not equal_durations or sizes_differ),
        machines=len(problem.free),
        tail_penalty=tail_penalty,
        last_release=float(job["release"].max()),
        min_delay_cost=lightest * float(job["duration"].mean() or 1.0),
    )
    return tables, order


def _base_priorities(job: np.ndarray, lightest: float, batch_share: np.ndarray) -> np.ndarray:
    """Return log(weight * processing time / sqrt(size)) for each job, up to a constant.

    This favours long and large jobs more than weight / size would, since they are the hardest to place elsewhere.
    """
    weight = np.maximum(job["weight"], _MIN_RELATIVE_WEIGHT * lightest)
    longest = job["duration"].max() or 1.0
    duration = np.maximum(job["duration"] / longest, _MIN_RELATIVE_DURATION)
    return np.log(weight) + np.log(duration) - np.log(batch_share) / 2


def _make_family_table(job: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return a record for each family, with its rates and batch estimates still 0."""
    family = np.zeros(len(offsets) - 1, FAMILY)
    family["first"] = offsets[:-1]
    family["end"] = offsets[1:]
    words = (np.diff(offsets) + WORD_BITS - 1) // WORD_BITS
    family["end_word"] = np.cumsum(words)
    family["first_word"] = family["end_word"] - words
    family["last_release"] = job["release"][offsets[1:] - 1]
    family["longest"] = np.maximum.reduceat(job["duration"], offsets[:-1])
    return family


def _estimate_batches(family: np.ndarray, batch_share: np.ndarray, duration: np.ndarray, machines: int) -> None:
    """Write each family's batch estimates, assuming that all batches are full and no machine is ever idle."""
    batches = np.add.reduceat(batch_share, family["first"])
    machine_time = np.add.reduceat(batch_share * duration, family["first"])
    makespan = max(machine_time.sum() / machines, TINY)
    family["batch_count"] = np.ceil(batches)
    family["batch_rate"] = batches / makespan
    family["parallel_batches"] = np.maximum(np.rint(machine_time / makespan), 1)


def _make_release_buckets(job: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the table ``Tables.unreleased`` and the width of its time buckets."""
    horizon = max(job["release"].max(), TINY)
    largest_family = np.diff(offsets).max()
    wanted_buckets = min(_BUCKETS_PER_JOB * largest_family, _MAX_BUCKETS)
    # A width that is a power of two keeps the arithmetic exact. If it is at most 1, it also puts whole-number release
    # dates on the edges of the buckets.
    width = 2.0 ** np.ceil(np.log2(horizon / wanted_buckets))

    families = len(offsets) - 1
    buckets = int(horizon / width) + 2
    releases = np.zeros((families, buckets), np.int32)
    first_bucket = np.ceil(job["release"] / width).astype(np.int64)
    np.add.at(releases, (job["family"], first_bucket), 1)
    unreleased = offsets[:-1, None] + np.cumsum(releases, axis=1)
    return unreleased.astype(np.uint16), width
