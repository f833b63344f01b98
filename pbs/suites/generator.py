"""Random instances after table 5.1 of the dissertation."""

import hashlib
import itertools
from collections.abc import Iterator

import numpy as np

from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.model.limits import MAX_JOBS
from pbs.model.validation import listed_machines

DESIGN: dict[str, tuple[float, ...]] = {
    "families": (3, 6, 12),
    "machines": (3, 4, 5),
    "jobs": (180, 240, 300),
    "capacity": (4, 8),
    "alpha": (0.25, 0.5, 0.75),
    "beta": (0.25, 0.5, 0.75),
}
_FAMILY_TIMES = (2, 2, 4, 4, 10, 10, 10, 16, 16, 20)


def generate(
    *,
    jobs: int = 180,
    families: int = 6,
    machines: int = 4,
    capacity: int = 4,
    alpha: float = 0.5,
    beta: float = 0.5,
    seed: int = 0,
    replicate: int = 1,
    time_scale: float = 1,
) -> Instance:
    """One instance, which depends only on these arguments.

    Parameters
    ----------
    alpha, beta
        The spread of the release dates, and of the time from release to due date, as shares of the makespan.
    time_scale
        Multiplies the processing times: 3600 gives times in seconds.
    """
    if not 1 <= families <= jobs <= MAX_JOBS:
        raise InputError(f"there must be 1 to {MAX_JOBS:,} jobs, and at least one in each of 1 or more families")
    if not (capacity >= 1 and 0 <= alpha <= 100 and 0 <= beta <= 100 and 0 < time_scale <= 1e6):
        raise InputError("capacity must be 1 or more, alpha and beta 0 to 100, and time scale above 0 and at most 1e6")
    listed_machines(machines)
    scenario = f"F{families}-M{machines}-JF{-(-jobs // families)}-B{capacity}-{alpha:g}-{beta:g}-{replicate}"
    digest = hashlib.sha256(f"{scenario} {seed}".encode()).digest()
    random = np.random.RandomState(np.frombuffer(digest, "<u4"))  # the one stream that NumPy promises not to change
    family = np.arange(jobs) * families // jobs
    times = random.choice(_FAMILY_TIMES, families)[family] * time_scale
    makespan = times.sum() / (machines * capacity)
    release, allowance = (np.floor(random.random_sample(jobs) * int(share * makespan)) for share in (alpha, beta))
    columns = {
        "family": [str(code + 1) for code in family],
        "processing_time": times,
        "release": release,
        "due": release + allowance,
        "weight": random.randint(0, 100, jobs) / 100,
    }
    instance = Instance.from_columns(columns, machines, capacity, f"GEN{seed}-{scenario}")
    return instance.with_source(factors={"alpha": alpha, "beta": beta})


def design(replicates: int, seed: int, time_scale: float = 1, **fixed: float | None) -> Iterator[Instance]:
    """Every scenario of table 5.1, with the ``fixed`` factors in place of their levels."""
    levels = [DESIGN[factor] if fixed.get(factor) is None else (fixed[factor],) for factor in DESIGN]
    for scenario, replicate in itertools.product(itertools.product(*levels), range(1, replicates + 1)):
        factors: dict = dict(zip(DESIGN, scenario, strict=True))
        yield generate(**factors, seed=seed, replicate=replicate, time_scale=time_scale)


def demo_suite() -> list[Instance]:
    """Six instances of 24 jobs: ten runs of two algorithms at the published time take 288 core-seconds."""
    scenarios = [(3, 2, 4, 0.25, 0.5), (3, 3, 2, 0.5, 0.75), (4, 2, 2, 0.75, 0.25)]
    scenarios += [(4, 3, 4, 0.25, 0.75), (6, 2, 2, 0.5, 0.5), (6, 3, 4, 0.75, 0.25)]
    return [
        generate(jobs=24, families=families, machines=machines, capacity=capacity, alpha=alpha, beta=beta)
        for families, machines, capacity, alpha, beta in scenarios
    ]
