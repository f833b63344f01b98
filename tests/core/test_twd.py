import itertools
import math
import random

import pytest

from pbs import Instance, Job
from pbs.core.solution import batches_of
from pbs.search.search import Search


def twd_by_enumeration(instance, thres, kappa):
    """Algorithm 3 as printed, over all subsets."""
    jobs, free, batches = instance.jobs, [0.0] * len(instance.machines), []
    left = set(range(len(jobs)))
    while left:
        mean = sum(jobs[at].processing_time for at in left) / len(left)
        first = min(jobs[at].release for at in left)
        now = min(free) if first <= min(free) + mean / 2 else first

        def index(at, release, now=now, mean=mean):
            job = jobs[at]
            slack = max(0, job.due - job.processing_time - now + max(0, release - now))
            return job.weight / job.processing_time * math.exp(-slack / (kappa * mean))

        def batc(batch):
            release = max(jobs[at].release for at in batch)
            return sum(index(at, release) for at in batch) * len(batch) / instance.capacity

        subsets = []
        for family in set(instance.families):
            window = [at for at in left if jobs[at].family == family and jobs[at].release <= now + mean / 2]
            top = sorted(window, key=lambda at: -index(at, jobs[at].release))[:thres]
            subsets += [s for size in range(int(instance.capacity)) for s in itertools.combinations(top, size + 1)]
        batch = max(subsets, key=batc)
        start = max(min(free), *(jobs[at].release for at in batch))
        free[free.index(min(free))] = start + max(jobs[at].processing_time for at in batch)
        left -= set(batch)
        batches.append(set(batch))
    return batches


@pytest.mark.parametrize("seed", range(30))
def test_twd_chooses_what_the_enumeration_chooses(seed):
    draw = random.Random(seed)
    jobs = [
        Job(family=at % 3, processing_time=(2, 4, 10)[at % 3], release=at and draw.uniform(0, 20), **drawn)
        for at in range(36)
        for drawn in [{"due": draw.uniform(0, 40), "weight": draw.uniform(0.1, 1)}]
    ]
    instance, thres, kappa = (
        Instance(jobs, draw.randint(1, 3), draw.randint(1, 4)),
        draw.randint(2, 7),
        draw.uniform(0.3, 3),
    )
    built = Search(instance, 0, None, None).construct(thres, kappa)
    assert [set(batch) for _, batch in batches_of(built)] == twd_by_enumeration(instance, thres, kappa)
