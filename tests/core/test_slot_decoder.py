"""The compiled fill rule is compared with a plain Python version of it."""

import numpy as np
import pytest

from pbs.core.primitives.rng import new_rng
from pbs.core.problem import problem_of
from pbs.core.slots.decoder import SLOT
from pbs.core.slots.keys import set_keys
from pbs.core.slots.slot_list import new_slot_list
from pbs.core.slots.slot_phase import load_slots
from pbs.core.slots.slot_tables import JOB_BITS, make_tables
from tests.support import KINDS, random_instance


def reference_batches(tables, free, slots):
    """Return each slot's jobs: the waiting jobs that fit, in descending order of key. Left-over jobs are ignored."""
    job = tables.job
    free = sorted(free)
    unplaced = set(range(len(job)))
    batches = []
    for family, wait, longest in slots.tolist():
        time = max(free[0], wait)
        growth = int(time * tables.family["key_rate"][family]) << JOB_BITS
        keys = np.minimum(tables.key["ceiling"], tables.key["at_zero"].astype(np.int64) + growth)
        waiting = [number for number in unplaced if job["family"][number] == family and job["release"][number] <= time]
        batch = []
        for number in sorted(waiting, key=lambda number: -keys[number]):
            load = job["size"][[*batch, number]].sum()
            if job["duration"][number] <= longest and load <= tables.capacity:
                batch.append(number)
        if batch:
            start = max(free[0], job["release"][batch].max())
            end = start + job["duration"][batch].max()
            free = sorted([end, *free[1:]])
            unplaced -= set(batch)
            batches.append(set(batch))
    return batches


def random_slots(tables, seed):
    """Return slots that are modelled on random jobs. About half of them wait for their job's release."""
    rng = np.random.default_rng(seed)
    count = len(tables.job) // 2
    jobs = tables.job[rng.integers(len(tables.job), size=count)]
    slots = np.zeros(count, SLOT)
    slots["family"] = jobs["family"]
    slots["longest"] = jobs["duration"]
    slots["wait"] = jobs["release"] * rng.integers(2, size=count)
    return slots


def decoded_batches(tables, free, slots):
    jobs = np.zeros(len(tables.job), np.int32)
    counts = np.zeros(len(tables.job), np.int64)
    batch_count = load_slots(tables, new_slot_list(tables, free), slots, jobs, counts)
    batch_ends = np.cumsum(counts[:batch_count])
    return [set(batch.tolist()) for batch in np.split(jobs, batch_ends[:-1])]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("jobs", "machines", "capacity"), [(20, 2, 3), (150, 3, 8), (150, 11, 2), (90, 1, 20)])
def test_the_decoder_matches_the_reference_and_places_every_job(kind, jobs, machines, capacity):
    problem = problem_of(random_instance(0, kind, jobs, machines, capacity))
    tables, _ = make_tables(problem)
    set_keys(tables, new_rng(1), 0.6, 0.2, 0.0, np.zeros(jobs))
    slots = random_slots(tables, 1)
    expected = reference_batches(tables, problem.free, slots)
    # The first variant takes the fast path where that applies, and the second always takes the general one.
    for variant in (tables, tables._replace(uniform=False)):
        batches = decoded_batches(variant, problem.free, slots)
        assert batches[: len(expected)] == expected  # Any further batches hold the left-over jobs.
        assert sorted(job for batch in batches for job in batch) == list(range(jobs))
