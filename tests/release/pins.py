"""The runs whose results never change: the published methods, by seed and iterations."""

import dataclasses
import hashlib

import pbs
from tests.support import random_instance

ALL_OPERATORS = {"perturbations": "all", "neighbourhoods": "all"}
# Long enough to reach the restarts, diversifications and late shakes of each method.
VARIANTS = [
    ("twd", {}, (1, 50)),
    ("twd", {"thres": 5, "kappa_step": 0.7}, (50,)),
    ("ils", {}, (3, 60)),
    ("ils", {"i_ils": 4} | ALL_OPERATORS, (60,)),
    ("ils", {"descent": "single"}, (60,)),
    ("pils", {}, (3, 60)),
    ("pils", {"it_lim": 6} | ALL_OPERATORS, (60,)),
    ("pils", {"it_lim": 6, "diversify": "random"}, (60,)),
    ("vns", {}, (3, 80)),
    ("ig", {}, (3, 80)),
    ("sa", {}, (30, 1500)),
]
SEEDS = (1, 2, 77)


def without_chance_ties(instance):
    """Whether log 4 - log 2 equals log 2 depends on the processor. With uneven weights, only equal jobs tie."""
    jobs = [dataclasses.replace(job, weight=job.weight + 0.0137) for job in instance.jobs]
    return pbs.Instance(jobs, instance.machines, instance.capacity, instance.name)


def instances():
    yield pbs.generate(jobs=180, seed=1)
    yield pbs.generate(jobs=60, families=3, machines=3, capacity=8, alpha=0.25, beta=0.25, seed=2)
    for kind in ("general", "sizes", "own times", "busy machines"):
        yield random_instance(1, kind, jobs=40, machines=2, capacity=4, families=3)


def results(algo):
    """The cost and a digest of the schedule, by a name for the run."""
    found = {}
    for instance in map(without_chance_ties, instances()):
        for params, budgets in [variant[1:] for variant in VARIANTS if variant[0] == algo]:
            label = ":".join([algo, *(f"{name}={value}" for name, value in params.items())])
            for iterations in budgets:
                for seed in SEEDS[:1] if algo == "twd" else SEEDS:
                    result = pbs.solve(instance, algo, iterations=iterations, seed=seed, params=params)
                    batches = [(one.machine, round(one.start, 6), one.jobs) for one in result.schedule.batches]
                    digest = hashlib.sha256(repr(batches).encode()).hexdigest()[:12]
                    name = f"{label}, {instance.name}, {iterations} iterations, seed {seed}"
                    found[name] = f"{result.cost:.6f} {digest}"
    return found
