"""Small instances whose numbers strain a bound: weights over many decades, seconds, decimals, and dates since 1970."""

import random
from dataclasses import replace

import pbs
from tests.support import KINDS, random_instance

STRAINS = ("plain", "hot lots", "decades", "seconds", "tenths", "tiny", "sizes by family")


def strained_instance(seed, jobs=6):
    """Each seed has a kind, a strain and a shape of its own."""
    draw = random.Random(seed)
    strain = STRAINS[seed % len(STRAINS)]
    instance = random_instance(seed, KINDS[seed % len(KINDS)], jobs, machines=draw.choice([1, 1, 2, 3]))
    scale = {"seconds": 3600, "tenths": 0.1, "tiny": 1e-7}.get(strain, 1)
    listed = []
    for job in instance.jobs:
        later = draw.randrange(900) if strain == "seconds" else 0
        times = {name: scale * getattr(job, name) + later for name in ("release", "due")}
        job = replace(job, processing_time=scale * job.processing_time, **times)
        if strain == "decades":
            job = replace(job, weight=job.weight * 10.0 ** draw.randint(-4, 8))
        elif strain == "sizes by family":
            job = replace(job, size=instance.capacity / (1 + int(job.family)))
        elif strain != "plain" and draw.random() < 0.25:
            due = job.release + job.processing_time * draw.choice([0.5, 1, 1, 2, 100])
            job = replace(job, weight=draw.choice([1e3, 1e6, 1e9]), due=due)
        listed.append(job)
    machines = [replace(machine, free_at=scale * machine.free_at) for machine in instance.machines]
    return pbs.Instance(listed, machines, instance.capacity, f"{instance.name}, {strain}")


def rounding_of(instance, cost):
    """What the last bits of a cost and of its times are worth. Sums of whole times have no error."""
    times = [time for job in instance.jobs for time in (job.release, job.due, job.processing_time)]
    times += [machine.free_at for machine in instance.machines]
    if all(float(time).is_integer() for time in times):
        return 1e-13 * cost
    return 1e-12 * cost + 1e-15 * sum(map(abs, times)) * min(instance.weight.sum(), 1e15 * cost)
