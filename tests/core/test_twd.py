"""The TWD kernel, compared with a literal implementation of Algorithm 3."""

import itertools
import math
import random
from functools import partial

import pytest

from pbs import Instance, Job
from pbs.core.solution import batches_of
from pbs.search.search import Search

PROCESSING_TIMES = (2, 4, 10)  # One per family.


def atc(job, release, now, look_ahead):
    """Return the ATC index (equation 4.1). ``look_ahead`` is kappa times the mean processing time."""
    slack = max(0, job.due - job.processing_time - now + max(0, release - now))
    return job.weight / job.processing_time * math.exp(-slack / look_ahead)


def batc(instance, now, look_ahead, batch):
    """Return the BATC-II index (equation 4.2) of a batch of jobs of size 1."""
    jobs = [instance.jobs[job] for job in batch]
    release = max(job.release for job in jobs)
    return sum(atc(job, release, now, look_ahead) for job in jobs) * len(jobs) / instance.capacity


def twd_by_enumeration(instance, thres, kappa):
    """Return the batches of Algorithm 3 as it is printed, which tries every subset of the candidates."""
    jobs = instance.jobs
    free_at = [0.0] * len(instance.machines)
    unscheduled = set(range(len(jobs)))
    batches = []
    while unscheduled:
        mean_duration = sum(jobs[job].processing_time for job in unscheduled) / len(unscheduled)
        window = mean_duration / 2
        look_ahead = kappa * mean_duration
        next_release = min(jobs[job].release for job in unscheduled)
        machine = free_at.index(min(free_at))
        now = free_at[machine] if next_release <= free_at[machine] + window else next_release

        priority = {job: atc(jobs[job], jobs[job].release, now, look_ahead) for job in unscheduled}
        subsets = []
        for family in set(instance.families):
            in_window = [job for job in unscheduled if jobs[job].family == family and jobs[job].release <= now + window]
            candidates = sorted(in_window, key=priority.get, reverse=True)[:thres]
            for size in range(1, int(instance.capacity) + 1):
                subsets += itertools.combinations(candidates, size)
        batch = max(subsets, key=partial(batc, instance, now, look_ahead))

        start = max(free_at[machine], *(jobs[job].release for job in batch))
        free_at[machine] = start + max(jobs[job].processing_time for job in batch)
        unscheduled -= set(batch)
        batches.append(set(batch))
    return batches


def random_job(rng, index):
    """Return a job with random dates and weight. The first job is released at time 0, when the machines are free."""
    family = index % len(PROCESSING_TIMES)
    due = rng.uniform(0, 40)
    weight = rng.uniform(0.1, 1)
    release = rng.uniform(0, 20) if index > 0 else 0
    return Job(family=family, processing_time=PROCESSING_TIMES[family], release=release, due=due, weight=weight)


@pytest.mark.parametrize("seed", range(30))
def test_twd_chooses_the_same_batches_as_full_enumeration(seed):
    """With jobs of size 1, filling one batch greedily per release date is exact."""
    rng = random.Random(seed)
    jobs = [random_job(rng, index) for index in range(36)]
    machines = rng.randint(1, 3)
    capacity = rng.randint(1, 4)
    thres = rng.randint(2, 7)
    kappa = rng.uniform(0.3, 3)
    instance = Instance(jobs, machines, capacity)
    solution = Search(instance, 0, None, None).construct(thres, kappa)
    assert [set(batch) for _, batch in batches_of(solution)] == twd_by_enumeration(instance, thres, kappa)
