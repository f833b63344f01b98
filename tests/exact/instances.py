"""Small instances that are numerically hard for a bound.

They have weights that span many orders of magnitude, times in seconds or decimals, and dates counted from 1970.
"""

import random
from dataclasses import replace

import pbs
from tests.support import KINDS, random_instance

STRAINS = ("plain", "hot lots", "wide weights", "seconds", "tenths", "tiny", "sizes by family")
TIME_SCALES = {"seconds": 3600, "tenths": 0.1, "tiny": 1e-7}


def strained_instance(seed, jobs=6):
    """Return an instance whose kind, strain and number of machines all depend on the seed."""
    rng = random.Random(seed)
    strain = STRAINS[seed % len(STRAINS)]
    instance = random_instance(seed, KINDS[seed % len(KINDS)], jobs, machines=rng.choice([1, 1, 2, 3]))
    scale = TIME_SCALES.get(strain, 1)
    strained_jobs = []
    for job in instance.jobs:
        offset = rng.randrange(900) if strain == "seconds" else 0
        job = replace(
            job,
            processing_time=scale * job.processing_time,
            release=scale * job.release + offset,
            due=scale * job.due + offset,
        )
        if strain == "wide weights":
            job = replace(job, weight=job.weight * 10.0 ** rng.randint(-4, 8))
        elif strain == "sizes by family":
            job = replace(job, size=instance.capacity / (1 + int(job.family)))
        elif strain != "plain" and rng.random() < 0.25:
            # This makes a hot lot, whose due date ranges from impossible to very loose.
            due = job.release + job.processing_time * rng.choice([0.5, 1, 1, 2, 100])
            job = replace(job, weight=rng.choice([1e3, 1e6, 1e9]), due=due)
        strained_jobs.append(job)
    machines = [replace(machine, free_at=scale * machine.free_at) for machine in instance.machines]
    return pbs.Instance(strained_jobs, machines, instance.capacity, f"{instance.name}, {strain}")


def cost_tolerance(instance, cost):
    """Return how far rounding can move a cost, in its own sum and through its times. Whole times add no error."""
    times = [time for job in instance.jobs for time in (job.release, job.due, job.processing_time)]
    times += [machine.free_at for machine in instance.machines]
    if all(float(time).is_integer() for time in times):
        return 1e-13 * cost
    time_error = 1e-15 * sum(map(abs, times))
    return 1e-12 * cost + time_error * min(instance.weight.sum(), 1e15 * cost)
