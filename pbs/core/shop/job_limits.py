"""What each job of a shop takes and costs at least, whatever the other jobs do."""

import numpy as np

from pbs.core.shop.shop_problem import ShopProblem, first_openings
from pbs.model.limits import SIZE_SLACK


def earliest_ends(shop: ShopProblem) -> np.ndarray:
    """Return a time before which each job cannot end. Set-ups and calendars are left out."""
    job = shop.job
    ends = np.full(len(job), np.inf)
    for machine, opening in enumerate(first_openings(shop)):
        end = np.maximum(job["release"], opening) + job["duration"] / shop.machine["speed"][machine]
        np.minimum(ends, end, out=ends, where=shop.fits[:, machine])
    return ends


def batch_shares(shop: ShopProblem) -> np.ndarray:
    """Return the least share of a batch that each job fills. The shares of a feasible batch add up to at most 1."""
    capacity = shop.capacity.max(axis=0)[shop.job["family"]] * (1 + 2 * SIZE_SLACK)
    return np.divide(shop.job["size"], capacity, out=np.zeros(len(capacity)), where=capacity > 0)


def least_overheads(shop: ShopProblem) -> np.ndarray:
    """Return each job's least share of the costs per batch and per unit of run time."""
    shortest_duration = shop.job["duration"] / shop.machine["speed"].max()
    return batch_shares(shop) * (shop.batch_cost + shop.run_time_rate * shortest_duration)


def fewest_batches(shop: ShopProblem) -> tuple[int, float]:
    """Return lower bounds on the number of batches, and on the sum of their durations at speed 1.

    They come from filling the largest batches with each family's jobs, longest first, and splitting jobs as needed.
    """
    job = shop.job
    by_length = np.lexsort((-job["duration"], job["family"]))
    shares = batch_shares(shop)
    count = 0
    run_time = 0.0
    for jobs in np.split(by_length, np.flatnonzero(np.diff(job["family"][by_length])) + 1):
        batches_so_far = np.maximum(np.ceil(np.cumsum(shares[jobs])), 1)
        count += int(batches_so_far[-1])
        run_time += float(np.diff(batches_so_far, prepend=0) @ job["duration"][jobs])
    return count, run_time
