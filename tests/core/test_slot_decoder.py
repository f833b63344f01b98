import numpy as np
import pytest

from pbs.core.primitives.rng import new_rng
from pbs.core.problem import problem_of
from pbs.core.slots.decoder import SLOT
from pbs.core.slots.keys import set_keys
from pbs.core.slots.slot_list import new_slot_list
from pbs.core.slots.slot_phase import decode
from pbs.core.slots.slot_tables import JOB_BITS, make_tables
from tests.support import KINDS, random_instance


def plain_decoding(tables, free, slots):
    """Each slot takes the waiting jobs that fit, by falling key."""
    job, free, left, batches = tables.job, sorted(free), set(range(len(tables.job))), []
    for family, wait, longest in slots.tolist():
        time = max(free[0], wait)
        growth = int(time * tables.family["key_rate"][family]) << JOB_BITS
        keys = np.minimum(tables.key["ceiling"], tables.key["at_zero"].astype(np.int64) + growth)
        waiting = [at for at in left if job["family"][at] == family and job["release"][at] <= time]
        batch = []
        for at in sorted(waiting, key=lambda at: -keys[at]):
            if job["duration"][at] <= longest and job["size"][[*batch, at]].sum() <= tables.capacity:
                batch.append(at)
        if batch:
            end = max(free[0], job["release"][batch].max()) + job["duration"][batch].max()
            free, left = sorted([end, *free[1:]]), left - set(batch)
            batches.append(set(batch))
    return batches


def random_slots(tables, seed):
    draw, count = np.random.default_rng(seed), len(tables.job) // 2
    slots = np.zeros(count, SLOT)
    model = tables.job[draw.integers(len(tables.job), size=count)]
    slots["family"], slots["longest"], slots["wait"] = (
        model["family"],
        model["duration"],
        model["release"] * draw.integers(2, size=count),
    )
    return slots


def decoded(tables, free, slots):
    jobs, sizes = np.zeros(len(tables.job), np.int32), np.zeros(len(tables.job), np.int64)
    sizes = sizes[: decode(tables, new_slot_list(tables, free), slots, jobs, sizes)]
    return [set(batch.tolist()) for batch in np.split(jobs, np.cumsum(sizes)[:-1])]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("jobs", "machines", "capacity"), [(20, 2, 3), (150, 3, 8), (150, 11, 2), (90, 1, 20)])
def test_the_decoder_follows_the_plain_rule_and_places_every_job(kind, jobs, machines, capacity):
    problem = problem_of(random_instance(0, kind, jobs, machines, capacity))
    tables, _ = make_tables(problem)
    set_keys(tables, new_rng(1), 0.6, 0.2, 0.0, np.zeros(jobs))
    slots = random_slots(tables, 1)
    expected = plain_decoding(tables, problem.free, slots)
    for path in (tables, tables._replace(uniform=False)):  # the fast case, if it applies, and the general one
        batches = decoded(path, problem.free, slots)
        assert batches[: len(expected)] == expected
        assert sorted(job for batch in batches for job in batch) == list(range(jobs))
