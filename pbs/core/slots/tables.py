"""What slot annealing precomputes for a problem.

Jobs are renumbered by family and release. So the released jobs of a family are always a range of numbers, and in a bit
mask of jobs they are the lowest bits of the family's words.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import WORD_BITS
from pbs.core.primitives.vectors import WIDTH
from pbs.core.problem import TINY, Problem, by_family, cost_unit, max_batch_jobs

# A key is a job's priority in the fill rule: a logarithm in fixed point, with the job's number in its lowest bits.
# So sorting the 32-bit keys sorts the jobs, without a lookup.
JOB_BITS = 12
MAX_JOBS = 2**JOB_BITS
KEY_STEPS = 128  # in one unit of the logarithm
KEY_RANGE = 1900  # the most that slack, or an inherited start, takes off; twice that still fits the other 20 bits
_LEAST_WEIGHT = 2e-4  # in mean weights, added to each, so that a weight of 0 has a logarithm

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
        ("key_rate", "f8"),  # how fast the keys of its jobs grow with time
    ]
)


class Tables(NamedTuple):
    job: np.ndarray  # (n,) of JOB
    family: np.ndarray  # (families,) of FAMILY
    key: np.ndarray  # (n,) of KEY, set anew for each cooling
    unreleased: np.ndarray  # (families, buckets) the first job that is not released when a bucket of time begins
    buckets_per_time: float
    capacity: float
    max_jobs: int  # in a batch
    uniform: bool  # whether any max_jobs <= 8 jobs of a family make a batch, always of the same length: the fast case
    machines: int
    tail_price: float  # the cost of each unit of time that a machine ends later; not 0 when other jobs follow
    cost_unit: float


def make_tables(problem: Problem, tail_price: float = 0.0) -> tuple[Tables, np.ndarray]:
    """The tables, without keys, and each renumbered job's index in the problem."""
    order, offsets = by_family(problem)
    job = problem.job[order]
    family = _families(job, offsets)
    unreleased, bucket_width = _release_buckets(job, offsets)
    max_jobs = max_batch_jobs(problem)
    one_length = (job["duration"] == family["longest"][job["family"]]).all()
    any_jobs_fit = max_jobs * job["size"].max() <= problem.capacity
    tables = Tables(
        job=job,
        family=family,
        key=np.zeros(len(job), KEY),
        unreleased=unreleased,
        buckets_per_time=1 / bucket_width,
        capacity=problem.capacity,
        max_jobs=max_jobs,
        uniform=bool(max_jobs <= WIDTH and any_jobs_fit and one_length),
        machines=len(problem.free),
        tail_price=tail_price,
        cost_unit=cost_unit(problem),
    )
    return tables, order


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


def set_keys(
    tables: Tables, look_ahead: float, noise: np.ndarray | float = 0.0, inherited_start: np.ndarray | float = 0.0
) -> None:
    """Set each key to log(weight / size) - slack / (``look_ahead`` x the time between two batches of the family).

    ``noise`` is added as it is. ``inherited_start`` counts like slack, so that jobs lean to the order of a parent.
    """
    job, family = tables.job, tables.family
    batch_share = np.maximum(job["size"] / tables.capacity, 1 / tables.max_jobs)
    makespan = max((batch_share * job["duration"]).sum() / tables.machines, TINY)  # if all batches are full
    family_batches = np.add.reduceat(batch_share, family["first"])
    family_rate = family_batches / (look_ahead * makespan)
    family["key_rate"] = family_rate * KEY_STEPS

    rate = family_rate[job["family"]]
    relative_weight = job["weight"] / (job["weight"].mean() or 1.0)
    ceiling = np.log(relative_weight + _LEAST_WEIGHT) - np.log(batch_share) + noise
    ceiling -= np.minimum(inherited_start * rate, KEY_RANGE)
    slack_at_zero = np.clip((job["due"] - job["duration"]) * rate, 0, KEY_RANGE)
    tables.key["ceiling"] = _as_keys(ceiling)
    tables.key["at_zero"] = _as_keys(ceiling - slack_at_zero)


def _as_keys(logarithms: np.ndarray) -> np.ndarray:
    fixed_point = np.rint(logarithms * KEY_STEPS).astype(np.int64)
    return (fixed_point << JOB_BITS) + np.arange(len(logarithms))
