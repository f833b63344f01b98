"""Turn the open batches of an earlier schedule into a starting solution for today's search."""

import logging
from collections.abc import Sequence

import numpy as np

from pbs.core.solution import ANY_MACHINE, Solution, as_arrays, as_lists, pack_in_release_order
from pbs.model.instance import Instance
from pbs.model.limits import SIZE_SLACK
from pbs.model.schedule import Batch
from pbs.search.search import Search

log = logging.getLogger("pbs")


def repair_batches(search: Search, batches: Sequence[Batch]) -> Solution:
    """Return the batches as a solution, split where they are no longer valid. New jobs follow in new batches."""
    instance = search.instance
    repaired = []  # (jobs, machine) for each batch
    for batch in batches:
        jobs = [instance.job_index[name] for name in batch.jobs]
        machine = instance.shop.machine_index.get(str(batch.machine), ANY_MACHINE)
        if machine != ANY_MACHINE and _is_valid_on(instance, jobs, machine):
            repaired.append((jobs, machine))
        else:
            repaired += _split_into_valid_batches(instance, jobs, machine)
    if len(repaired) > len(batches):
        log.info("Some batches of the initial schedule were split, because they no longer meet the constraints.")

    placed_jobs = [job for jobs, _ in repaired for job in jobs]
    new_jobs = np.setdiff1d(np.arange(len(instance)), placed_jobs)
    if len(new_jobs):
        for jobs in as_lists(*pack_in_release_order(search.problem, new_jobs)):
            repaired += _split_into_valid_batches(instance, jobs, ANY_MACHINE)

    all_jobs, counts = as_arrays([jobs for jobs, _ in repaired])
    machines = np.array([machine for _, machine in repaired])
    return search.solution(all_jobs, counts, machines)


def _is_valid_on(instance: Instance, jobs: list[int], machine: int) -> bool:
    """Return whether a machine may run the jobs as one batch. Most batches pass, and this is quicker than splitting."""
    family = instance.families[jobs[0]]
    if any(instance.families[job] != family for job in jobs):
        return False
    load = sum(map(instance.size.item, jobs))
    if not instance.rules:
        return load <= instance.capacity * (1 + SIZE_SLACK)
    shop = instance.shop
    longest = max(map(instance.processing_time.item, jobs))
    return (
        load <= shop.capacity.item(machine, instance.family_codes.item(jobs[0])) * (1 + SIZE_SLACK / 2)
        and longest <= min(map(instance.max_processing_time.item, jobs))
        and all(shop.fits.item(job, machine) for job in jobs)
    )


def _split_into_valid_batches(instance: Instance, jobs: list[int], machine: int) -> list[tuple[list[int], int]]:
    """Split jobs into batches that some machine can run.

    Each batch is returned with the given machine if it may run there, and otherwise with ``ANY_MACHINE``.
    """
    batches: list[list[int]] = []
    for job in sorted(jobs, key=instance.families.__getitem__):
        if batches and _allowed_machines(instance, [*batches[-1], job]).any():
            batches[-1].append(job)
        else:
            batches.append([job])
    if not instance.rules or machine == ANY_MACHINE:
        return [(batch, machine) for batch in batches]
    return [(batch, machine if _allowed_machines(instance, batch)[machine] else ANY_MACHINE) for batch in batches]


def _allowed_machines(instance: Instance, jobs: list[int]) -> np.ndarray:
    """Return whether each machine may run the jobs, which are sorted by family, as one batch.

    In a plain instance the machines are identical, and the array has a single entry for all of them.
    """
    same_family = instance.families[jobs[0]] == instance.families[jobs[-1]]
    load = instance.size[jobs].sum()
    if not instance.rules:
        return np.array([same_family and load <= instance.capacity * (1 + SIZE_SLACK)])
    times_are_compatible = instance.processing_time[jobs].max() <= instance.max_processing_time[jobs].min()
    capacities = instance.shop.capacity[:, instance.family_codes[jobs[0]]]
    has_room = load <= capacities * (1 + SIZE_SLACK / 2)
    fits_every_job = instance.shop.fits[jobs].all(axis=0)
    return same_family & times_are_compatible & has_room & fits_every_job
