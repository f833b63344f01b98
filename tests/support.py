"""Random instances of every kind, and oracles that share no code with the solver."""

import functools
import itertools
import random

from pbs import Instance, Job, Machine

KINDS = ("benchmark", "sizes", "own times", "fractional", "epoch", "busy machines", "degenerate", "general")


def random_instance(seed, kind="general", jobs=6, machines=None, capacity=None, families=None):
    draw = random.Random(f"{seed} {kind}")
    machines, families = machines or draw.randint(1, 3), families or draw.randint(1, 3)
    capacity = capacity or draw.randint(1, 4)
    real = kind in ("fractional", "general")
    origin, scale = (1.8e9, 600) if kind == "epoch" else (0, 1)

    def number(low, high):
        return draw.uniform(low, high) if real else draw.randint(low, high)

    times = [number(1, 6) for _ in range(families)]
    span = max(2, 2 * jobs // (machines * capacity))
    listed = []
    for _ in range(jobs):
        family, release = draw.randrange(families), number(0, span)
        time = number(1, 6) if kind in ("own times", "general") else times[family]
        size = min(capacity, number(1, capacity)) if kind in ("sizes", "general") else 1
        weight = number(1, 9)
        if kind == "degenerate":
            time, size, weight = (draw.choice([0, value, value]) for value in (time, size, weight))
        dates = {"release": origin + scale * release, "due": origin + scale * (release + number(0, span + 2))}
        listed.append(Job(processing_time=scale * time, family=family, size=size, weight=weight, **dates))
    if kind in ("busy machines", "general"):
        machines = [Machine(f"M{at}", number(0, 6)) for at in range(machines)]
    return Instance(listed, machines, capacity, f"{kind} {seed}")


def fits(instance, batch):
    jobs = [instance.jobs[job] for job in batch]
    return len({job.family for job in jobs}) <= 1 and sum(job.size for job in jobs) <= instance.capacity + 1e-9


def run_batch(instance, batch, free):
    """Its end and its cost."""
    jobs = [instance.jobs[job] for job in batch]
    end = max(free, *(job.release for job in jobs)) + max(job.processing_time for job in jobs)
    return end, sum(job.weight * max(0, end - job.due) for job in jobs)


def cost_of_lines(instance, lines):
    """One list of batches a machine."""
    total = 0
    for machine, line in zip(instance.machines, lines, strict=True):
        free = machine.free_at
        for batch in filter(None, line):
            free, cost = run_batch(instance, batch, free)
            total += cost
    return total


def cost_of_list(instance, batches):
    """Each batch on the machine that frees first."""
    free, total = sorted(machine.free_at for machine in instance.machines), 0
    for batch in batches:
        end, cost = run_batch(instance, batch, free[0])
        free, total = sorted([end, *free[1:]]), total + cost
    return total


def brute_force(instance):
    """The least cost over every batching, order and choice of machines."""

    @functools.cache
    def least(left, free):
        options = [] if left else [0]
        for size in range(1, len(left) + 1):
            for batch in filter(functools.partial(fits, instance), itertools.combinations(left, size)):
                rest = tuple(job for job in left if job not in batch)
                for at in range(len(free)):
                    end, cost = run_batch(instance, batch, free[at])
                    options.append(cost + least(rest, tuple(sorted((*free[:at], end, *free[at + 1 :])))))
        return min(options)

    return least(tuple(range(len(instance))), tuple(sorted(machine.free_at for machine in instance.machines)))
