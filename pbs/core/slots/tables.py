"""What slot annealing precomputes for a problem. Jobs are renumbered by family and release."""

from typing import NamedTuple

import numpy as np

from pbs.core.lanes import WIDTH
from pbs.core.problem import Problem, by_family, cost_unit, most_in_a_batch

# A key is a fixed-point logarithm with the job's number in its low bits, so comparing keys needs no lookup.
JOB_BITS = 12
MAX_JOBS = 2**JOB_BITS
KEY_STEPS = 128  # in one unit of the logarithm
KEY_RANGE = 1900
KEY = np.dtype([("at_zero", "i4"), ("ceiling", "i4")])
FAMILY = np.dtype(
    [(name, "i8") for name in ("first", "end", "first_word", "end_word")]
    + [("last_release", "f8"), ("longest", "f8"), ("key_rate", "f8")]
)


class Tables(NamedTuple):
    job: np.ndarray  # (n,) of JOB
    family: np.ndarray  # (families,) its jobs, its words of the bit mask, and the growth of its keys with time
    key: np.ndarray  # (n,) a job's key at time 0, and from the time when it is late
    released: np.ndarray  # (families, buckets) the first job that is not released when a bucket of time begins
    buckets_per_time: float
    capacity: float
    most: int  # jobs in a batch
    simple: bool  # whether any `most` <= 8 jobs of a family make a batch, of the same length
    machines: int
    tail_price: float  # the cost of each unit of time that a machine ends later; not 0 when other jobs follow
    unit: float  # of cost


def make_tables(problem: Problem, tail_price: float = 0.0) -> tuple[Tables, np.ndarray]:
    """The tables, without keys, and each renumbered job's index in the problem."""
    order, offsets = by_family(problem)
    job = problem.job[order]
    family = np.zeros(len(offsets) - 1, FAMILY)
    family["first"], family["end"] = offsets[:-1], offsets[1:]
    words = (np.diff(offsets) + 63) // 64
    family["end_word"] = np.cumsum(words)
    family["first_word"] = family["end_word"] - words
    family["last_release"] = job["release"][offsets[1:] - 1]
    family["longest"] = np.maximum.reduceat(job["duration"], offsets[:-1])

    # A power of two as the width keeps whole-number releases on the edges, and the arithmetic exact.
    span = max(job["release"].max(), 1e-100)
    width = 2.0 ** np.ceil(np.log2(span / min(16 * np.diff(offsets).max(), 2048)))
    buckets = int(span / width) + 2
    arrivals = np.zeros((len(family), buckets), np.int32)
    np.add.at(arrivals, (job["family"], np.ceil(job["release"] / width).astype(np.int64)), 1)
    released = (np.cumsum(arrivals, axis=1) + offsets[:-1, None]).astype(np.uint16)

    most = most_in_a_batch(problem)
    one_length = (job["duration"] == family["longest"][job["family"]]).all()
    simple = bool(most <= WIDTH and most * job["size"].max() <= problem.capacity and one_length)
    keys = np.zeros(len(job), KEY)
    rest = (1 / width, problem.capacity, most, simple, len(problem.free), tail_price, cost_unit(problem))
    return Tables(job, family, keys, released, *rest), order


def set_keys(
    tables: Tables, look_ahead: float, bias: np.ndarray | float = 0.0, earlier_start: np.ndarray | float = 0.0
) -> None:
    """Set each key to log(weight / size) - slack / (``look_ahead`` x the time between two batches of the family).

    ``bias`` is added as it is. ``earlier_start`` counts like slack, so that jobs lean to the order of another schedule.
    """
    job, family = tables.job, tables.family
    share = np.maximum(job["size"] / tables.capacity, 1 / tables.most)
    span = max((share * job["duration"]).sum() / tables.machines, 1e-100)
    rate = np.add.reduceat(share, family["first"]) / (look_ahead * span)
    family["key_rate"] = rate * KEY_STEPS
    worth = np.log(job["weight"] / (job["weight"].mean() or 1.0) + 2e-4) - np.log(share) + bias
    worth -= np.minimum(earlier_start * rate[job["family"]], KEY_RANGE)
    slack = np.clip((job["due"] - job["duration"]) * rate[job["family"]], 0, KEY_RANGE)
    for field, value in (("ceiling", worth), ("at_zero", worth - slack)):
        tables.key[field] = (np.rint(value * KEY_STEPS).astype(np.int64) << JOB_BITS) + np.arange(len(job))
