"""A crossover that combines the batches of two schedules without splitting any.

Two jobs are linked if they share a batch in either schedule. Both schedules divide each *component* of linked jobs into
whole batches, so a child can take every component from one or the other.
"""

from random import Random

import numpy as np

from pbs.core.shop.shop_problem import ShopProblem
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.solution import Solution, pick_batches

_RANDOM_SHARE = 0.15  # The probability of taking a component from the donor although it saves no run time.


def partition_crossover(shop: ShopProblem, base: Solution, donor: Solution, random: Random) -> Solution:
    """Return ``base`` with the components in which ``donor`` needs less run time, and with a few others of ``donor``.

    Each batch keeps its machine, and the batches are ordered by their old start times. The result may break the soft
    constraints.
    """
    # In these arrays, the batches of ``donor`` follow those of ``base``.
    both = Solution(
        jobs=np.concatenate((base.jobs, donor.jobs)),
        first=np.concatenate((base.first[:-1], len(base.jobs) + donor.first)),
        machine=np.concatenate((base.machine, donor.machine)),
        start=np.concatenate((base.start, donor.start)),
        end=np.concatenate((base.end, donor.end)),
        cost=0.0,
    )
    is_donor_batch = np.arange(len(both.start)) >= len(base.start)
    component = _components(both)

    run_time = both.end - both.start
    saving = np.bincount(component, np.where(is_donor_batch, -run_time, run_time))
    is_drawn = np.array([random.random() < _RANDOM_SHARE for _ in saving])
    is_from_donor = (saving > 0) | is_drawn

    chosen = np.flatnonzero(is_from_donor[component] == is_donor_batch)
    chosen = chosen[np.argsort(both.start[chosen], kind="stable")]
    jobs, counts = pick_batches(both, chosen)
    return shop_solution(shop, jobs, counts, both.machine[chosen])


def _components(both: Solution) -> np.ndarray:
    """Return the number of each batch's component. Every job is in two of the batches, and links them.

    This is a union-find, since importing SciPy's would take longer than a small search.
    """
    parent = list(range(len(both.start)))

    def root_of(batch: int) -> int:
        while parent[batch] != batch:
            parent[batch] = parent[parent[batch]]
            batch = parent[batch]
        return batch

    batch_of_entry = np.repeat(np.arange(len(parent)), np.diff(both.first))
    batches_of_job = batch_of_entry[np.argsort(both.jobs)].reshape(-1, 2)
    for first, second in np.sort(batches_of_job).tolist():
        parent[root_of(second)] = root_of(first)
    roots = [root_of(batch) for batch in range(len(parent))]
    return np.unique(roots, return_inverse=True)[1]
