"""Generating random instances with the experimental design in table 5.1 of Medeiros's dissertation."""

import hashlib
import itertools
import math
from collections.abc import Iterator

import numpy as np

from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.model.limits import MAX_JOBS
from pbs.model.validation import listed_machines

# The levels of each factor. A scenario is one combination of levels.
FACTOR_LEVELS: dict[str, tuple[float, ...]] = {
    "families": (3, 6, 12),
    "machines": (3, 4, 5),
    "jobs": (180, 240, 300),
    "capacity": (4, 8),
    "alpha": (0.25, 0.5, 0.75),
    "beta": (0.25, 0.5, 0.75),
}
# A family's processing time is drawn from these. The repeats give each value its probability.
_FAMILY_TIMES = (2, 2, 4, 4, 10, 10, 10, 16, 16, 20)
_WEIGHT_STEPS = 100  # Weights are drawn from 0, 0.01, ..., 0.99.
_MAX_SPREAD = 100  # The largest alpha and beta.
_MAX_TIME_SCALE = 1e6

_DEMO_JOBS = 24
# Each scenario gives the families, the machines, the capacity, alpha and beta.
_DEMO_SCENARIOS = (
    (3, 2, 4, 0.25, 0.5),
    (3, 3, 2, 0.5, 0.75),
    (4, 2, 2, 0.75, 0.25),
    (4, 3, 4, 0.25, 0.75),
    (6, 2, 2, 0.5, 0.5),
    (6, 3, 4, 0.75, 0.25),
)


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
    """Return a random instance. The same arguments always give the same instance.

    Parameters
    ----------
    alpha, beta
        The spread of the release dates, and of the time from release to due date, as shares of the estimated makespan.
    time_scale
        A factor for the processing times. For example, 3600 gives times in seconds.
    """
    if not 1 <= families <= jobs <= MAX_JOBS:
        raise InputError(f"there must be 1 to {MAX_JOBS:,} jobs, and at least one in each of 1 or more families")
    spreads_are_valid = 0 <= alpha <= _MAX_SPREAD and 0 <= beta <= _MAX_SPREAD
    if not (capacity >= 1 and spreads_are_valid and 0 < time_scale <= _MAX_TIME_SCALE):
        raise InputError("capacity must be 1 or more, alpha and beta 0 to 100, and time scale above 0 and at most 1e6")
    listed_machines(machines)  # This refuses a bad number of machines before it is used as a divisor.

    jobs_per_family = math.ceil(jobs / families)
    scenario = f"F{families}-M{machines}-JF{jobs_per_family}-B{capacity}-{alpha:g}-{beta:g}-{replicate}"
    digest = hashlib.sha256(f"{scenario} {seed}".encode()).digest()
    # RandomState is the only generator whose stream NumPy promises not to change.
    random = np.random.RandomState(np.frombuffer(digest, "<u4"))

    family_codes = np.arange(jobs) * families // jobs
    family_times = random.choice(_FAMILY_TIMES, families)
    processing_times = family_times[family_codes] * time_scale
    estimated_makespan = processing_times.sum() / (machines * capacity)
    release = np.floor(random.random_sample(jobs) * int(alpha * estimated_makespan))
    time_until_due = np.floor(random.random_sample(jobs) * int(beta * estimated_makespan))
    columns = {
        "family": [str(code + 1) for code in family_codes],
        "processing_time": processing_times,
        "release": release,
        "due": release + time_until_due,
        "weight": random.randint(0, _WEIGHT_STEPS, jobs) / _WEIGHT_STEPS,
    }
    instance = Instance.from_columns(columns, machines, capacity, f"GEN{seed}-{scenario}")
    return instance.with_source(factors={"alpha": alpha, "beta": beta})


def generate_design(replicates: int, seed: int, time_scale: float = 1, **fixed: float | None) -> Iterator[Instance]:
    """Yield ``replicates`` instances of every scenario. A factor that is ``fixed`` has only the given level."""
    levels = [FACTOR_LEVELS[factor] if fixed.get(factor) is None else (fixed[factor],) for factor in FACTOR_LEVELS]
    for scenario in itertools.product(*levels):
        factors: dict = dict(zip(FACTOR_LEVELS, scenario, strict=True))
        for replicate in range(1, replicates + 1):
            yield generate(**factors, seed=seed, replicate=replicate, time_scale=time_scale)


def demo_suite() -> list[Instance]:
    """Return six instances of 24 jobs.

    Ten runs of two algorithms on each of them, with the published time limit, take 288 core-seconds in all.
    """
    return [
        generate(jobs=_DEMO_JOBS, families=families, machines=machines, capacity=capacity, alpha=alpha, beta=beta)
        for families, machines, capacity, alpha, beta in _DEMO_SCENARIOS
    ]
