"""A shop as the kernels see it. Its times are the instance's own, so that they round as in ``pbs.model.timing``."""

from typing import NamedTuple

import numpy as np

from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK, with_slack

NEVER = 1e200  # in place of an infinite limit, since 0 x infinity is no number


def _record(floats: str, integers: str = "") -> np.dtype:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


# A job costs tardy_rate for each unit of time after due, late_cost once if it ends after due, and flow_rate for each
# unit of time since its release. These are its weight times the objective's factors.
JOB = _record("duration max_duration size release latest_start due tardy_rate late_cost flow_rate", "family")
# A machine's windows begin at first_window. Its last one has no closing: it really closes at the deadline.
MACHINE = _record("speed deadline", "first_window setup_table initial_class")
WINDOW = _record("opening closing")
SETUP = _record("time cost")  # the cost has its factor


class ShopProblem(NamedTuple):
    job: np.ndarray  # (n,) of JOB
    fits: np.ndarray  # (n, m) whether a machine may run a job
    machine: np.ndarray  # (m,) of MACHINE
    window: np.ndarray  # of WINDOW, machine after machine
    capacity: np.ndarray  # (m, families), negative where the machine may not run the family
    setup_class: np.ndarray  # (families,)
    setup: np.ndarray  # (tables, classes, classes) of SETUP
    run_time_rate: float
    batch_cost: float
    makespan_rate: float
    least_makespan: float
    mean_duration: float  # above 0


def shop_of(instance: Instance) -> ShopProblem:
    rules, factor = instance.shop, instance.objective.get
    table_of, setup_tables = rules.setup_tables
    setup = np.zeros(setup_tables.shape[:-1], SETUP)
    setup["time"] = setup_tables[..., 0]
    setup["cost"] = setup_tables[..., 1] * factor("setup_cost", 0.0)

    window = np.array([pair for windows in rules.windows for pair in windows], WINDOW)
    window["closing"] = with_slack(window["closing"])
    counts = np.array([len(windows) for windows in rules.windows])
    last_window = np.cumsum(counts) - 1
    machine = np.zeros(len(counts), MACHINE)
    machine["speed"] = [one.speed for one in instance.machines]
    machine["deadline"] = np.clip(window["closing"][last_window], -1, NEVER)
    machine["first_window"] = last_window + 1 - counts
    machine["setup_table"] = table_of
    machine["initial_class"] = [rules.setup_class(one.initial_family) for one in instance.machines]
    window["closing"][last_window] = np.inf

    return ShopProblem(
        job=_jobs(instance),
        fits=rules.fits,
        machine=machine,
        window=window,
        capacity=rules.capacity * (1 + SIZE_SLACK / 2),
        setup_class=np.array([rules.setup_class(family) for family in rules.families]),
        setup=setup,
        run_time_rate=factor("run_time", 0.0),
        batch_cost=factor("batches", 0.0),
        makespan_rate=factor("makespan", 0.0),
        least_makespan=float(instance.least_makespan),
        mean_duration=float(instance.processing_time.mean() / machine["speed"].mean() or setup["time"].max() or 1.0),
    )


def _jobs(instance: Instance) -> np.ndarray:
    job = np.zeros(len(instance), JOB)
    job["duration"] = instance.processing_time
    job["max_duration"] = np.minimum(instance.max_processing_time, NEVER)
    job["size"] = instance.size
    job["release"] = instance.release
    job["latest_start"] = np.minimum(with_slack(instance.latest_start), NEVER)
    job["due"] = np.minimum(with_slack(instance.due), NEVER)
    job["family"] = instance.family_codes
    for field, term in (("tardy_rate", "tardiness"), ("late_cost", "late_jobs"), ("flow_rate", "flow_time")):
        job[field] = instance.weight * instance.objective.get(term, 0.0)
    return job


def openings(shop: ShopProblem) -> np.ndarray:
    """When each machine can first work."""
    return shop.window["opening"][shop.machine["first_window"]]


def origin_of(shop: ShopProblem) -> float:
    """No batch starts before it."""
    return float(max(openings(shop).min(), shop.job["release"].min()))


def for_annealing(shop: ShopProblem, order: np.ndarray) -> ShopProblem:
    """With the jobs in another order, times from the origin, and without the costs that no schedule can avoid."""
    origin = origin_of(shop)
    job, machine, window = shop.job[order], shop.machine.copy(), shop.window.copy()
    fits = shop.fits[order]
    first_opening = np.where(fits, openings(shop), np.inf).min(axis=1)
    least_end = np.maximum(job["release"], first_opening) + job["duration"] / machine["speed"].max()
    job["late_cost"][least_end > job["due"]] = 0
    job["due"][(job["late_cost"] == 0) & (job["tardy_rate"] == 0)] = NEVER

    job["release"] = np.maximum(job["release"] - origin, 0)
    for times in (job["latest_start"], job["due"], machine["deadline"], window["opening"], window["closing"]):
        times -= origin
    return shop._replace(
        job=job, fits=fits, machine=machine, window=window, least_makespan=shop.least_makespan - origin
    )


def max_batch_jobs(shop: ShopProblem) -> int:
    """No batch holds more jobs than this."""
    fitting = np.searchsorted(np.cumsum(np.sort(shop.job["size"])), shop.capacity.max() * (1 + 1e-12), side="right")
    return int(min(fitting, np.bincount(shop.job["family"]).max()))
