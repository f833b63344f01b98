"""Random plants whose machines differ in capacity, speed and recipes, with set-ups and weighted tardiness."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import pbs
from benchmarks.calendars import nights_and_weekends

_CYCLES = (2, 4, 10, 10, 16, 20)  # A family's cycle. A machine takes this times its pace.
_QUALIFIED_SHARE = 0.6  # The share of the families that a machine may run.
_RELEASE_SHARE = 0.6  # The share of the workload's span within which the jobs arrive.
_TIME_UNITS_PER_HOUR = 6  # for calendars

UNEVEN_SECONDS = 59.3  # In disguise, one unit of time is this many seconds.
_KILOGRAMS_PER_PLACE = 250.0


@dataclass(frozen=True)
class Shape:
    """The settings of the generator. ``extra`` names something that the rival cannot express."""

    jobs: int = 400
    machines: int = 8
    families: int = 10
    slack: float = 0.5  # A job is due up to this share of the workload's span after its release.
    longest_setup: int = 14
    paces: tuple[int, ...] = (4, 5, 6)
    capacities: tuple[int, ...] = (2, 4, 6, 8)
    extra: str = ""


SIZES = {
    f"{jobs} x {machines} x {families}": Shape(jobs, machines, families)
    for jobs, machines, families in (
        (200, 6, 10),
        (400, 6, 8),
        (400, 10, 15),
        (800, 10, 12),
        (800, 20, 30),
        (1600, 20, 20),
    )
}
SHAPES = {
    "60 jobs": Shape(60, 3, 5),
    "3 families": Shape(families=3),
    "60 families": Shape(families=60),
    "2 machines": Shape(300, 2, 6),
    "40 machines": Shape(machines=40),
    "tight due dates": Shape(slack=0.1),
    "loose due dates": Shape(slack=0.9),
    "long set-ups": Shape(longest_setup=80),
    "no set-ups": Shape(longest_setup=0),
    "equal machines": Shape(paces=(5,), capacities=(5,)),
}
EXTRAS = {
    extra: Shape(extra=extra)
    for extra in (
        "downtime",
        "staffed hours",
        "sizes",
        "own times",
        "eligible machines",
        "forbidden changeovers",
        "hot lots",
        "other terms",
    )
}
LARGE = {"10000 x 100 x 30": Shape(10_000, 100, 30)}


class Plant(NamedTuple):
    """A plant in whole numbers."""

    shape: Shape
    seed: int
    span: float  # about how long the machines take for all jobs
    jobs: np.ndarray  # (n, 4) release, due date, weight and family
    cycle: np.ndarray  # by family
    pace: np.ndarray  # by machine
    capacity: np.ndarray  # by machine
    is_qualified: np.ndarray  # (families, machines)
    setup: np.ndarray  # (families, families)


def draw_plant(shape: Shape, seed: int) -> Plant:
    random = np.random.default_rng((seed, shape.jobs, shape.machines, shape.families))
    cycle = random.choice(_CYCLES, shape.families)
    pace = random.choice(shape.paces, shape.machines)
    capacity = random.choice(shape.capacities, shape.machines)
    is_qualified = random.random((shape.families, shape.machines)) < _QUALIFIED_SHARE
    # Every family gets a machine, and every machine a family.
    pairs = np.arange(max(shape.families, shape.machines))
    is_qualified[pairs % shape.families, pairs % shape.machines] = True
    setup = random.integers(shape.longest_setup // 7, shape.longest_setup, (shape.families,) * 2, endpoint=True)
    np.fill_diagonal(setup, 0)

    span = shape.jobs * cycle.mean() * np.mean(shape.paces) / capacity.sum()
    release = random.integers(0, _RELEASE_SHARE * span, shape.jobs, endpoint=True)
    due = release + random.integers(0, shape.slack * span, shape.jobs, endpoint=True)
    weight = random.integers(1, 10, shape.jobs, endpoint=True)
    family = random.integers(0, shape.families, shape.jobs)
    return Plant(
        shape, seed, span, np.column_stack((release, due, weight, family)), cycle, pace, capacity, is_qualified, setup
    )


def rival_text(plant: Plant) -> str:
    """Return the plant as a job shop of one step, in the format of Knopp's instances."""
    rows: list[list] = [[len(plant.jobs), len(plant.pace), len(plant.cycle)], ["TWT"]]
    rows += [[release, due, weight, 1, family] for release, due, weight, family in plant.jobs]
    rows += [[capacity] for capacity in plant.capacity]
    for cycle, is_qualified in zip(plant.cycle, plant.is_qualified, strict=True):
        machines = np.flatnonzero(is_qualified)
        rows.append([len(machines), *np.column_stack((machines, cycle * plant.pace[machines])).flat])
    rows += plant.setup.tolist()
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def _parts(plant: Plant, unit: float = 1) -> tuple[list[pbs.Job], list[pbs.Machine], list[pbs.Setup]]:
    """Return the jobs, machines and set-ups, with all times multiplied by ``unit``."""
    cycle = plant.cycle.tolist()
    jobs = [
        pbs.Job(
            family=family, processing_time=unit * cycle[family], release=unit * release, due=unit * due, weight=weight
        )
        for release, due, weight, family in plant.jobs.tolist()
    ]
    machines = [
        pbs.Machine(f"M{number}", capacity=capacity, speed=1 / pace, families=np.flatnonzero(families).tolist())
        for number, (capacity, pace, families) in enumerate(
            zip(plant.capacity.tolist(), plant.pace.tolist(), plant.is_qualified.T, strict=True)
        )
    ]
    setups = [pbs.Setup(a, b, unit * float(time)) for (a, b), time in np.ndenumerate(plant.setup) if time]
    return jobs, machines, setups


def _qualified_names(plant: Plant, family: object) -> list[str]:
    assert isinstance(family, int)
    return [f"M{number}" for number in np.flatnonzero(plant.is_qualified[family])]


def instance_of(plant: Plant) -> pbs.Instance:
    """Return the plant as an instance, with the extra of its shape."""
    jobs, machines, setups = _parts(plant)
    random = np.random.default_rng(plant.seed)
    objective = {"tardiness": 1.0}
    match plant.shape.extra:
        case "downtime":
            starts = random.uniform(0, 1.5 * plant.span, (len(machines), 4))
            stops = np.stack((starts, starts + random.uniform(10, 60, starts.shape)), axis=-1).tolist()
            machines = [replace(machine, downtime=own) for machine, own in zip(machines, stops, strict=True)]
        case "staffed hours":
            unstaffed = (_TIME_UNITS_PER_HOUR * np.array(nights_and_weekends(6, 22))).tolist()
            machines = [replace(machine, unstaffed=unstaffed) for machine in machines]
        case "sizes":
            jobs = [replace(job, size=random.uniform(0.3, 1.5)) for job in jobs]
        case "own times":
            jobs = [replace(job, processing_time=job.processing_time * random.uniform(0.6, 1.2)) for job in jobs]
        case "eligible machines":
            choices = [random.permutation(_qualified_names(plant, job.family)).tolist() for job in jobs]
            jobs = [
                replace(job, eligible_machines=names[: random.integers(len(names) // 2, len(names)) + 1])
                for job, names in zip(jobs, choices, strict=True)
            ]
        case "forbidden changeovers":
            setups = [replace(setup, forbidden=bool(random.random() < 0.3)) for setup in setups]
        case "hot lots":
            jobs = [replace(job, weight=1000) if random.random() < 0.02 else job for job in jobs]
        case "other terms":
            setups = [replace(setup, cost=setup.time) for setup in setups]
            objective |= {"late_jobs": 20, "flow_time": 0.1, "setup_cost": 5, "run_time": 1, "makespan": 10}
    return pbs.Instance(jobs, machines, setups=setups, objective=objective)


def in_disguise(plant: Plant) -> pbs.Instance:
    """Return the plant in uneven seconds, with sizes, eligible machines and downtime that change nothing."""
    jobs, machines, setups = _parts(plant, UNEVEN_SECONDS)
    random = np.random.default_rng(plant.seed)
    # No batch has room for one more job, even of the lightest.
    lightest = _KILOGRAMS_PER_PLACE * (1 - 0.9 / (plant.capacity.max() + 1))
    jobs = [
        replace(
            job,
            size=random.uniform(lightest, _KILOGRAMS_PER_PLACE),
            eligible_machines=_qualified_names(plant, job.family),
        )
        for job in jobs
    ]
    stops = UNEVEN_SECONDS * plant.span * random.uniform(10, 20, len(machines))
    machines = [
        replace(machine, capacity=_KILOGRAMS_PER_PLACE * places, downtime=[(stop, 1.1 * stop)])
        for machine, places, stop in zip(machines, plant.capacity.tolist(), stops.tolist(), strict=True)
    ]
    return pbs.Instance(jobs, machines, setups=setups)
