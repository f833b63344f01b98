"""Starting schedules for a nearly plain shop, found by solving a plain approximation of it.

An instance is plain if it has identical machines and weighted tardiness as its cost. It is *nearly plain* if it only
adds downtime and set-ups. ``slots`` finds good batches for such a shop much sooner than the kernels for shops do.
"""

import math

import numpy as np

from pbs.algorithms import slots
from pbs.core.shop.interchangeable_machines import reassign_machines
from pbs.core.shop.shop_problem import ShopProblem, first_openings
from pbs.core.solution import Solution, in_start_order
from pbs.model.instance import NUMBERS, Instance
from pbs.model.machine import Machine
from pbs.search.search import Search

_NEARLY_PLAIN_RULES = {"downtime", "setups", "tardiness", "setup_cost"}  # Constraints and objective terms.
_SEED_BITS = 62  # The size of the random seed for the search of the plain instance.


def is_nearly_plain(instance: Instance) -> bool:
    """Return whether downtime and set-ups are all that separates an instance from a plain one."""
    return "tardiness" in instance.objective and set(instance.rules) <= _NEARLY_PLAIN_RULES


def solve_as_plain(search: Search, machine_count: int, share: float, threads: int) -> list[Solution]:
    """Run ``slots`` on the plain approximation for a share of the budget.

    Return its population, best first, with the batches moved to the shop's machines.
    """
    instance = _plain_instance(search, machine_count)
    seconds = share * search.time_limit
    iterations = math.ceil(share * search.max_iterations) if search.repeatable else None
    plain_search = search.subsearch(instance, search.random.getrandbits(_SEED_BITS), seconds, iterations)
    members = slots.anneal_population(plain_search, slots.Params(threads=threads))
    search.iterations += plain_search.iterations
    return [reassign_machines(search.shop, in_start_order(plain_search.problem, member)) for member in members]


def _plain_instance(search: Search, machine_count: int) -> Instance:
    """Return the shop's jobs on identical machines without downtime, with the mean set-up time added to each batch."""
    instance = search.instance
    setup_time = _mean_setup_time(search.shop)
    columns = {"family": instance.families} | {column: getattr(instance, column) for column in NUMBERS}
    columns["processing_time"] = instance.processing_time + setup_time
    # A set-up may be done before the jobs arrive.
    columns["release"] = np.maximum(instance.release - setup_time, 0)
    free_times = np.sort(first_openings(search.shop))[:machine_count].tolist()
    machines = [Machine(index, free_time) for index, free_time in enumerate(free_times)]
    return Instance.from_columns(columns, machines, instance.capacity, instance.name)


def _mean_setup_time(shop: ShopProblem) -> float:
    """Return the mean set-up time between two random jobs, averaged over the set-up tables in use."""
    classes, job_counts = np.unique(shop.setup_class[shop.job["family"]], return_counts=True)
    tables = np.unique(shop.machine["setup_table"])
    times = shop.setup["time"][np.ix_(tables, classes, classes)].mean(axis=0)
    return float(job_counts @ times @ job_counts / job_counts.sum() ** 2)
