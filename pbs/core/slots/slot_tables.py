"""What slot annealing precomputes for a problem.

Jobs are renumbered by family and release. So the released jobs of a family are always a range of numbers, and in a bit
mask of jobs they are the lowest bits of the family's words.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import WORD_BITS
from pbs.core.primitives.vectors import WIDTH
from pbs.core.problem import TINY, Problem, by_family, least_weight, max_batch_jobs

JOB_BITS = 12  # of a job's number
MAX_JOBS = 2**JOB_BITS
_NO_WEIGHT = 0.1  # of the least weight above 0: stands in for 0, which has no logarithm
_NO_LENGTH = 1e-6  # of the longest processing time: likewise

# With so many buckets, most hold no release at all, and `first_unreleased` seldom has to step on.
_BUCKETS_A_JOB = 16
_MAX_BUCKETS = 2048

KEY = np.dtype(
    [
        ("at_zero", "i4"),  # the key at time 0; it grows as the job's slack shrinks
        ("ceiling", "i4"),  # the key once there is no slack
    ]
)
FAMILY = np.dtype(
    [
        ("first", "i8"),  # its jobs are first to end - 1
        ("end", "i8"),
        ("first_word", "i8"),  # and in a bit mask they are the words first_word to end_word - 1
        ("end_word", "i8"),
        ("last_release", "f8"),
        ("longest", "f8"),  # processing time
        ("batch_rate", "f8"),  # how many of its batches begin in a unit of time, if all are full
        ("abreast", "i8"),  # how many of them run at once, and at least 1
        ("batches", "i8"),  # how many they are
        ("key_rate", "f8"),  # how fast the keys of its jobs grow with time
    ]
)


class Tables(NamedTuple):
    job: np.ndarray  # (n,) of JOB
    family: np.ndarray  # (families,) of FAMILY
    key: np.ndarray  # (n,) of KEY, set anew for each cooling
    log_density: np.ndarray  # (n,) the part of its key that never changes
    unreleased: np.ndarray  # (families, buckets) the first job that is not released when a bucket of time begins
    buckets_per_time: float
    capacity: float
    max_jobs: int  # in a batch
    uniform: bool  # whether any max_jobs <= 8 jobs of a family make a batch, always of the same length: the fast case
    lengths_differ: bool  # within a family
    mixed: bool  # whether they do, or sizes differ
    machines: int
    tail_price: float  # the cost of each unit of time that a machine ends later; not 0 when other jobs follow
    last_release: float
    least_cost: float  # of delaying the lightest job by a mean processing time


def make_tables(problem: Problem, tail_price: float = 0.0) -> tuple[Tables, np.ndarray]:
    """The tables, without keys, and each renumbered job's index in the problem."""
    order, offsets = by_family(problem)
    job = problem.job[order]
    family = _families(job, offsets)
    unreleased, bucket_width = _release_buckets(job, offsets)
    max_jobs = max_batch_jobs(problem)
    one_length = (job["duration"] == family["longest"][job["family"]]).all()
    any_jobs_fit = max_jobs * job["size"].max() <= problem.capacity
    batch_share = np.maximum(job["size"] / problem.capacity, 1 / max_jobs)
    _count_batches(family, batch_share, job["duration"], len(problem.free))
    lightest = least_weight(problem)
    tables = Tables(
        job=job,
        family=family,
        key=np.zeros(len(job), KEY),
        log_density=_log_density(job, lightest, batch_share),
        unreleased=unreleased,
        buckets_per_time=1 / bucket_width,
        capacity=problem.capacity,
        max_jobs=max_jobs,
        uniform=bool(max_jobs <= WIDTH and any_jobs_fit and one_length),
        lengths_differ=not one_length,
        mixed=bool(not one_length or job["size"].min() < job["size"].max()),
        machines=len(problem.free),
        tail_price=tail_price,
        last_release=float(job["release"].max()),
        least_cost=lightest * float(job["duration"].mean() or 1.0),
    )
    return tables, order


def _log_density(job: np.ndarray, lightest: float, batch_share: np.ndarray) -> np.ndarray:
    """log(weight x length / the root of the size). Long and large jobs are the hardest to find another place for."""
    weight = np.maximum(job["weight"], _NO_WEIGHT * lightest)
    length = np.maximum(job["duration"] / (job["duration"].max() or 1.0), _NO_LENGTH)
    return np.log(weight) + np.log(length) - np.log(batch_share) / 2


def _families(job: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    family = np.zeros(len(offsets) - 1, FAMILY)
    family["first"] = offsets[:-1]
    family["end"] = offsets[1:]
    words = (np.diff(offsets) + WORD_BITS - 1) // WORD_BITS
    family["end_word"] = np.cumsum(words)
    family["first_word"] = family["end_word"] - words
    family["last_release"] = job["release"][offsets[1:] - 1]
    family["longest"] = np.maximum.reduceat(job["duration"], offsets[:-1])
    return family


def _count_batches(family: np.ndarray, batch_share: np.ndarray, duration: np.ndarray, machines: int) -> None:
    """As they would be if all were full, and no machine were idle."""
    batches = np.add.reduceat(batch_share, family["first"])
    work = np.add.reduceat(batch_share * duration, family["first"])
    makespan = max(work.sum() / machines, TINY)
    family["batches"] = np.ceil(batches)
    family["batch_rate"] = batches / makespan
    family["abreast"] = np.maximum(np.rint(work / makespan), 1)


def _release_buckets(job: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, float]:
    """The table ``unreleased``, and the width of its buckets."""
    span = max(job["release"].max(), TINY)
    wanted = min(_BUCKETS_A_JOB * np.diff(offsets).max(), _MAX_BUCKETS)
    # A power of two as the width keeps whole-number releases on the edges, and the arithmetic exact.
    width = 2.0 ** np.ceil(np.log2(span / wanted))
    arrivals = np.zeros((len(offsets) - 1, int(span / width) + 2), np.int32)
    first_bucket = np.ceil(job["release"] / width).astype(np.int64)
    np.add.at(arrivals, (job["family"], first_bucket), 1)
    unreleased = offsets[:-1, None] + np.cumsum(arrivals, axis=1)
    return unreleased.astype(np.uint16), width
