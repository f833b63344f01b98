"""Runs with a fixed seed and iteration limit, whose results are recorded.

The results of the published methods never change. Those of our own algorithms change only together with their
revision: after raising one, record it with ``python -m tests.release.pins ALGORITHM``.
"""

import dataclasses
import hashlib
import json
import sys
from pathlib import Path

import pbs
from benchmarks import unequal_plants
from pbs.search.registry import find
from tests.shop.oracle import random_shop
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
OWN_ALGORITHMS = ("slots", "shop", "dispatch")
REVISIONS = Path(__file__).parent / "revisions"


def without_chance_ties(instance):
    """Whether log 4 - log 2 equals log 2 depends on the processor. With uneven weights, only equal jobs tie."""
    jobs = [dataclasses.replace(job, weight=job.weight + 0.0137) for job in instance.jobs]
    shop = {"setups": instance.setups, "family_capacity": instance.family_capacity, "objective": instance.objective}
    return pbs.Instance(jobs, instance.machines, instance.capacity, instance.name, **shop)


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
                    name = f"{label}, {instance.name}, {iterations} iterations, seed {seed}"
                    found[name] = fingerprint(result)
    return found


def fingerprint(result):
    """Return the cost and a digest of the schedule."""
    batches = [(one.machine, round(one.start, 6), one.jobs) for one in result.schedule.batches]
    digest = hashlib.sha256(repr(batches).encode()).hexdigest()[:12]
    return f"{result.cost:.6f} {digest}"


def shops():
    """Yield shops that together reach each strategy of the algorithm ``shop``."""
    yield pbs.read_instance("example-plant")
    for seed in range(8):
        yield random_shop(seed, jobs=40, machines=3, limits=False)

    jobs = pbs.generate(jobs=60, families=3, machines=3, capacity=4, alpha=0.25, beta=0.25, seed=3).jobs
    with_downtime = [pbs.Machine("A", downtime=[(10, 18)]), "B", "C"]
    yield pbs.Instance(jobs, with_downtime, 4, "downtime and set-ups", setups=[pbs.Setup("*", "*", 0.5)])
    yield pbs.Instance(jobs, [pbs.Machine("A", speed=2), pbs.Machine("B", capacity=6)], 4, "unequal machines")
    families = sorted({job.family for job in jobs})
    dedicated = [pbs.Machine("A", families=families[:1]), pbs.Machine("B", families=families[1:], speed=1.5)]
    yield pbs.Instance(jobs, dedicated, 4, "independent machines")
    with_deadline = [dataclasses.replace(job, latest_start=job.release + 60) for job in jobs]
    yield pbs.Instance(with_deadline, 3, 4, "latest starts")


def own_runs(algo):
    """Yield (instance, iterations, threads). The longer runs have parents, children and polishing."""
    if algo == "dispatch":
        for instance in shops():
            yield instance, 100, 1
        return
    for instance in instances() if algo == "slots" else shops():
        yield instance, 40, 1
        yield instance, 1500, 1
        yield instance, 600, 2
    if algo == "shop":
        yield unequal_plants.instance_of(unequal_plants.draw_plant(unequal_plants.Shape(320, 6, 8), 1)), 12_000, 1
    if algo == "slots":
        yield pbs.generate(jobs=3000, seed=1), 300, 1  # large enough to be annealed in windows
        mixed = random_instance(2, "general", jobs=60, machines=1, capacity=4, families=2)
        yield mixed, 2000, 1  # long enough for the beam search
        hot_lots = [dataclasses.replace(job, weight=1e4, due=job.due + 20) for job in mixed.jobs[:4]]
        yield pbs.Instance([*hot_lots, *mixed.jobs[4:]], 2, 4, "hot lots"), 600, 1


def own_results(algo):
    """Return the fingerprint of each run of one of our own algorithms, by a name for the run."""
    found = {}
    for instance, iterations, threads in own_runs(algo):
        result = pbs.solve(without_chance_ties(instance), algo, iterations=iterations, seed=5, threads=threads)
        found[f"{instance.name}, {iterations} iterations, {threads} threads"] = fingerprint(result)
    return found


def revision_file(algo):
    """Return the file with the recorded results of the algorithm's current revision."""
    return REVISIONS / f"{algo}-{find(algo).revision}.json"


def record_revision(algo):
    text = json.dumps(own_results(algo), indent=1) + "\n"
    with open(revision_file(algo), "x", encoding="utf-8") as file:  # a recorded revision is never overwritten
        file.write(text)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        record_revision(name)
