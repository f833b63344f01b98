"""Split a shop into independent parts: groups of machines such that no job can run in two groups.

Each part is solved separately. One that has no further constraints of its own can then be solved by ``slots``.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pbs.core.solution import Solution, pick_batches
from pbs.model.instance import Instance
from pbs.model.objective import PLAIN
from pbs.model.shop import BARRED


class Part(NamedTuple):
    """The jobs and the machines of a part, as ascending indices into the whole instance."""

    jobs: np.ndarray
    machines: np.ndarray


def independent_parts(instance: Instance) -> list[Part]:
    """Return the independent parts of an instance, with the fewest jobs first."""
    fits = instance.shop.fits
    if "makespan" in instance.objective:  # it depends on all machines at once
        return [Part(np.arange(len(instance)), np.arange(len(instance.machines)))]

    # Each machine starts in a group of its own, and each job merges the groups of the machines that it fits.
    # Jobs that fit the same machines would merge the same groups, so one of them is enough.
    group_of_machine = np.arange(len(instance.machines))
    job_of_pattern = {row.tobytes(): job for job, row in enumerate(np.packbits(fits, axis=1))}
    for job in job_of_pattern.values():
        groups = group_of_machine[fits[job]]
        if groups.min() < groups.max():
            group_of_machine[np.isin(group_of_machine, groups)] = groups.min()

    group_of_job = group_of_machine[fits.argmax(axis=1)]
    parts = [
        Part(np.flatnonzero(group_of_job == group), np.flatnonzero(group_of_machine == group))
        for group in np.unique(group_of_job)
    ]
    return sorted(parts, key=lambda part: len(part.jobs))


def instance_of_part(whole: Instance, part: Part) -> Instance:
    """Return a part as an instance, without the constraints that only matter in other parts.

    If tardiness is the only objective term, its factor is dropped, so costs can differ from the whole's by that factor.
    """
    machines = [whole.machines[index] for index in part.machines]
    changes: dict = {}
    if whole.objective.keys() == PLAIN.keys():
        changes["objective"] = PLAIN
    families = np.unique(whole.family_codes[part.jobs])
    capacities = np.unique(whole.shop.capacity[np.ix_(part.machines, families)])
    if len(capacities) == 1 and capacities[0] != BARRED:  # a single capacity holds throughout this part
        machines = [replace(machine, capacity=None) for machine in machines]
        changes["capacity"] = capacities[0]
        changes["family_capacity"] = None
    return whole.part(part.jobs, machines, **changes)


def batches_in_part(solution: Solution, part: Part) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the jobs, job counts and machines of a solution's batches in one part, in the part's own indices."""
    batches = np.flatnonzero(np.isin(solution.machine, part.machines))
    jobs, counts = pick_batches(solution, batches)
    local_jobs = np.searchsorted(part.jobs, jobs)
    local_machines = np.searchsorted(part.machines, solution.machine[batches])
    return local_jobs, counts, local_machines


def merge_solved_parts(solution: Solution, solved: list[tuple[Part, Solution]]) -> tuple[np.ndarray, ...]:
    """Return the jobs, job counts and machines of a solution's batches, after replacing those of the solved parts."""
    solved_machines = np.concatenate([part.machines for part, _ in solved])
    kept_batches = np.flatnonzero(~np.isin(solution.machine, solved_machines))
    kept_jobs, kept_counts = pick_batches(solution, kept_batches)
    jobs = [kept_jobs]
    counts = [kept_counts]
    machines = [solution.machine[kept_batches]]
    for part, part_solution in solved:
        jobs.append(part.jobs[part_solution.jobs])
        counts.append(np.diff(part_solution.first))
        machines.append(part.machines[part_solution.machine])
    return np.concatenate(jobs), np.concatenate(counts), np.concatenate(machines)
