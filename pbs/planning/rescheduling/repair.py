"""The open batches of an earlier schedule, as a start for today's search."""

import logging
from collections.abc import Sequence

import numpy as np

from pbs.core.solution import ANY_MACHINE, Solution, as_arrays, as_lists, pack_in_release_order
from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK
from pbs.model.schedule import Batch
from pbs.search.search import Search

log = logging.getLogger("pbs")


def repaired(search: Search, batches: Sequence[Batch]) -> Solution:
    """Batches are split where they no longer fit, and the new jobs come last in batches of their own."""
    instance = search.instance
    placed = []
    for batch in batches:
        machine = instance.shop.machine_index.get(str(batch.machine), ANY_MACHINE)
        placed += _feasible_parts(instance, [instance.job_index[name] for name in batch.jobs], machine)
    if len(placed) > len(batches):
        log.info("Batches of the initial schedule that no longer keep the rules were split.")
    new = np.setdiff1d(np.arange(len(instance)), [job for part, _ in placed for job in part])
    for jobs in as_lists(*pack_in_release_order(search.problem, new)) if len(new) else ():
        placed += _feasible_parts(instance, jobs, ANY_MACHINE)
    return search.solution(*as_arrays([part for part, _ in placed]), np.array([machine for _, machine in placed]))


def _feasible_parts(instance: Instance, jobs: list[int], machine: int) -> list[tuple[list[int], int]]:
    """Each with the machine, if it may run there."""
    parts: list[list[int]] = []
    for job in sorted(jobs, key=instance.families.__getitem__):
        if parts and _machines_for(instance, [*parts[-1], job]).any():
            parts[-1].append(job)
        else:
            parts.append([job])
    if not instance.rules or machine == ANY_MACHINE:
        return [(part, machine) for part in parts]
    return [(part, machine if _machines_for(instance, part)[machine] else ANY_MACHINE) for part in parts]


def _machines_for(instance: Instance, jobs: list[int]) -> np.ndarray:
    """Whether each machine may run the jobs together. For identical machines it is one answer for all."""
    one_family = instance.families[jobs[0]] == instance.families[jobs[-1]]  # they are sorted by family
    load = instance.size[jobs].sum()
    if not instance.rules:
        return np.array([one_family and load <= instance.capacity * (1 + SIZE_SLACK)])
    lengths_agree = instance.processing_time[jobs].max() <= instance.max_processing_time[jobs].min()
    has_room = load <= instance.shop.capacity[:, instance.family_codes[jobs[0]]] * (1 + SIZE_SLACK / 2)
    return one_family & lengths_agree & has_room & instance.shop.fits[jobs].all(axis=0)
