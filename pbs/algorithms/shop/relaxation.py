"""A shop that only has downtime and set-ups is nearly plain, and ``slots`` finds good batches for it much sooner."""

import math

import numpy as np

from pbs.algorithms import slots
from pbs.core.shop.interchangeable_machines import on_machines
from pbs.core.shop.shop_problem import openings
from pbs.core.solution import Solution, in_start_order
from pbs.model.instance import NUMBERS, Instance
from pbs.model.machine import Machine
from pbs.search.search import Search


def is_nearly_plain(instance: Instance) -> bool:
    return "tardiness" in instance.objective and set(instance.rules) <= {
        "downtime",
        "setups",
        "tardiness",
        "setup_cost",
    }


def _plain_instance(search: Search, machines: int) -> Instance:
    """Identical machines that never stop, on which each batch includes a mean set-up."""
    instance, shop = search.instance, search.shop
    classes, jobs = np.unique(shop.setup_class[shop.job["family"]], return_counts=True)
    times = shop.setup["time"][np.ix_(np.unique(shop.machine["setup_table"]), classes, classes)]
    setup_time = float(jobs @ times.mean(axis=0) @ jobs / jobs.sum() ** 2)
    columns = {"family": instance.families} | {column: getattr(instance, column) for column in NUMBERS}
    columns["processing_time"] = instance.processing_time + setup_time
    columns["release"] = np.maximum(instance.release - setup_time, 0)
    first_free = [Machine(at, free) for at, free in enumerate(np.sort(openings(shop))[:machines].tolist())]
    return Instance.from_columns(columns, first_free, instance.capacity, instance.name)


def plain_schedules(search: Search, machines: int, share: float, threads: int) -> list[Solution]:
    """The population that ``slots`` finds on a share of the budget, with its batches put on the shop's machines."""
    iterations = math.ceil(share * search.max_iterations) if search.repeatable else None
    plain = search.aside(
        _plain_instance(search, machines), search.random.getrandbits(62), share * search.time_limit, iterations
    )
    members = slots.population_of(plain, slots.Params(threads=threads))
    search.iterations += plain.iterations
    return [on_machines(search.shop, in_start_order(plain.problem, member)) for member in members]
