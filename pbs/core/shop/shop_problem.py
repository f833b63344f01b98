"""A shop's data as arrays for the kernels.

The times are those of the instance, unshifted, so that they round exactly as in ``pbs.model.timing``. Only the copy
that ``prepare_for_annealing`` makes has a clock of its own.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference
from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK, with_slack
from pbs.model.shop import COST, IS_FORBIDDEN, TIME
from pbs.model.time_windows import Windows

NEVER = 1e200  # Stands for an infinite limit, because 0 x infinity would be NaN.
LOAD_TOLERANCE = 1 + 1e-12  # A factor on capacities: sizes that are summed in another order round differently.

# The three cost fields are the job's weight times the objective's factor for that term.
JOB = np.dtype(
    [
        ("duration", "f8"),  # the processing time at speed 1
        ("max_duration", "f8"),  # the longest batch that the job may be in
        ("size", "f8"),
        ("release", "f8"),
        ("latest_start", "f8"),
        ("due", "f8"),
        ("tardy_rate", "f8"),  # the cost per unit of time after the due date
        ("late_cost", "f8"),  # the cost, paid once, of ending after the due date
        ("flow_rate", "f8"),  # the cost per unit of time since the release date
        ("family", "i8"),
    ]
)
MACHINE = np.dtype(
    [
        ("speed", "f8"),
        ("deadline", "f8"),  # no feasible batch on it ends later
        ("first_window", "i8"),  # an index into ShopProblem.window
        ("setup_table", "i8"),  # an index into ShopProblem.setup
        ("initial_class", "i4"),  # its set-up class before the first batch
        ("has_shifts", "i4"),  # whether it is sometimes unstaffed
    ]
)
# A time window, as `pbs.model.time_windows.Windows` describes it. A machine's last window has infinite limits, so that
# every batch can be timed. Ending after the machine's deadline is a violation.
WINDOW = np.dtype([("opening", "f8"), ("last_start", "f8"), ("closing", "f8")])
SETUP = np.dtype(
    [
        ("time", "f8"),
        ("cost", "f8"),  # it includes the objective's factor
        ("violation", "f8"),  # 1 if the changeover is forbidden
    ]
)


@by_reference
class ShopProblem(NamedTuple):
    """The jobs, machines and objective of a shop with n jobs and m machines."""

    job: np.ndarray  # (n,) of JOB
    fits: np.ndarray  # (n, m) whether a machine may run a job
    machine: np.ndarray  # (m,) of MACHINE
    window: np.ndarray  # of WINDOW, machine after machine; machines with the same calendar share theirs
    capacity: np.ndarray  # (m, families) negative where the machine may not run the family
    setup_class: np.ndarray  # (families,) the row and column of each family in the set-up tables
    setup: np.ndarray  # (tables, classes, classes) of SETUP
    run_time_rate: float  # the cost per unit of time that a machine runs
    batch_cost: float  # the cost per batch
    makespan_rate: float  # the cost per unit of makespan
    least_makespan: float  # the makespan never counts as less than this
    mean_duration: float  # the time scale of the instance; always positive


def make_shop_problem(instance: Instance) -> ShopProblem:
    """Convert an instance to the arrays that the kernels read."""
    rules = instance.shop
    objective = instance.objective

    table_of_machine, setup_tables = rules.setup_tables
    setup = np.zeros(setup_tables.shape[:-1], SETUP)
    setup["time"] = setup_tables[..., TIME]
    setup["cost"] = setup_tables[..., COST] * objective.get("setup_cost", 0.0)
    setup["violation"] = setup_tables[..., IS_FORBIDDEN]

    window, first_windows = _window_table(rules.windows)
    machines = np.zeros(len(instance.machines), MACHINE)
    machines["speed"] = [machine.speed for machine in instance.machines]
    machines["deadline"] = np.clip([with_slack(windows.deadline) for windows in rules.windows], -1, NEVER)
    machines["first_window"] = first_windows
    machines["setup_table"] = table_of_machine
    machines["initial_class"] = [rules.setup_class(machine.initial_family) for machine in instance.machines]
    machines["has_shifts"] = np.isfinite(window["last_start"][first_windows])

    # The kernels divide by the time scale, so it needs a substitute if all processing times are 0.
    mean_duration = instance.processing_time.mean() / machines["speed"].mean()
    time_scale = mean_duration or setup["time"].max() or 1.0

    return ShopProblem(
        job=_job_table(instance),
        fits=rules.fits,
        machine=machines,
        window=window,
        capacity=rules.capacity * (1 + SIZE_SLACK / 2),
        setup_class=np.array([rules.setup_class(family) for family in rules.families]),
        setup=setup,
        run_time_rate=objective.get("run_time", 0.0),
        batch_cost=objective.get("batches", 0.0),
        makespan_rate=objective.get("makespan", 0.0),
        least_makespan=float(instance.least_makespan),
        mean_duration=float(time_scale),
    )


def _window_table(windows_by_machine: list[Windows]) -> tuple[np.ndarray, list[int]]:
    """Return the time windows of all machines as one array, and the index of each machine's first window."""
    distinct = {id(windows): windows for windows in windows_by_machine}
    table = np.empty(sum(len(windows.opening) for windows in distinct.values()), WINDOW)
    first_index = {}
    first = 0
    for key, windows in distinct.items():
        first_index[key] = first
        rows = table[first : first + len(windows.opening)]
        rows["opening"] = windows.opening
        rows["last_start"] = with_slack(windows.last_start)
        rows["closing"] = with_slack(windows.closing)
        rows["last_start"][-1] = np.inf
        rows["closing"][-1] = np.inf
        first += len(rows)
    return table, [first_index[id(windows)] for windows in windows_by_machine]


def _job_table(instance: Instance) -> np.ndarray:
    job = np.zeros(len(instance), JOB)
    job["duration"] = instance.processing_time
    job["max_duration"] = np.minimum(instance.max_processing_time, NEVER)
    job["size"] = instance.size
    job["release"] = instance.release
    job["latest_start"] = np.minimum(with_slack(instance.latest_start), NEVER)
    job["due"] = np.minimum(with_slack(instance.due), NEVER)
    job["family"] = instance.family_codes
    job["tardy_rate"] = instance.weight * instance.objective.get("tardiness", 0.0)
    job["late_cost"] = instance.weight * instance.objective.get("late_jobs", 0.0)
    job["flow_rate"] = instance.weight * instance.objective.get("flow_time", 0.0)
    return job


def first_openings(shop: ShopProblem) -> np.ndarray:
    """Return the time at which each machine can first work."""
    return shop.window["opening"][shop.machine["first_window"]]


def time_origin(shop: ShopProblem) -> float:
    """Return a time before which no batch can start."""
    return float(max(first_openings(shop).min(), shop.job["release"].min()))


def prepare_for_annealing(shop: ShopProblem, order: np.ndarray) -> ShopProblem:
    """Return a copy with the jobs in the given order, and with times measured from ``time_origin``.

    A job that can never be on time loses its ``late_cost``, since no schedule avoids it. A due date that then has no
    effect on the cost becomes NEVER.
    """
    origin = time_origin(shop)
    job = shop.job[order]
    fits = shop.fits[order]
    machine = shop.machine.copy()
    window = shop.window.copy()

    first_opening = np.where(fits, first_openings(shop), np.inf).min(axis=1)
    earliest_end = np.maximum(job["release"], first_opening) + job["duration"] / machine["speed"].max()
    job["late_cost"][earliest_end > job["due"]] = 0
    due_is_irrelevant = (job["late_cost"] == 0) & (job["tardy_rate"] == 0)
    job["due"][due_is_irrelevant] = NEVER

    job["release"] = np.maximum(job["release"] - origin, 0)
    window_times = (window["opening"], window["last_start"], window["closing"])
    for times in (job["latest_start"], job["due"], machine["deadline"], *window_times):
        times -= origin
    least_makespan = shop.least_makespan - origin
    return shop._replace(job=job, fits=fits, machine=machine, window=window, least_makespan=least_makespan)


def max_batch_jobs(shop: ShopProblem) -> int:
    """Return an upper bound on the number of jobs in a batch."""
    smallest_loads = np.cumsum(np.sort(shop.job["size"]))
    most_that_fit = np.searchsorted(smallest_loads, shop.capacity.max() * LOAD_TOLERANCE, side="right")
    largest_family = np.bincount(shop.job["family"]).max()
    return int(min(most_that_fit, largest_family))
