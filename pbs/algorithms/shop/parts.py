"""Groups of machines that share no job are solved apart. A group that is plain by itself goes to ``slots``."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pbs.core.solution import Solution, pick_batches
from pbs.model.instance import Instance
from pbs.model.objective import PLAIN
from pbs.model.shop import BARRED


class Part(NamedTuple):
    jobs: np.ndarray  # indices of the whole instance, in its order
    machines: np.ndarray


def parts_of(instance: Instance) -> list[Part]:
    """The smallest first. The makespan ties all machines together."""
    fits = instance.shop.fits
    if "makespan" in instance.objective:
        return [Part(np.arange(len(instance)), np.arange(len(instance.machines)))]
    group = np.arange(len(instance.machines))
    patterns = {row.tobytes(): job for job, row in enumerate(np.packbits(fits, axis=1))}
    for job in patterns.values():
        joined = group[fits[job]]
        if joined.min() < joined.max():
            group[np.isin(group, joined)] = joined.min()
    group_of_job = group[fits.argmax(axis=1)]
    parts = [Part(np.flatnonzero(group_of_job == one), np.flatnonzero(group == one)) for one in np.unique(group_of_job)]
    return sorted(parts, key=lambda part: len(part.jobs))


def instance_of(whole: Instance, part: Part) -> Instance:
    """Without the rules that bind only elsewhere. Its costs may differ from the whole's by a factor."""
    machines = [whole.machines[at] for at in part.machines]
    capacities = np.unique(whole.shop.capacity[np.ix_(part.machines, np.unique(whole.family_codes[part.jobs]))])
    changes: dict = {"objective": PLAIN} if whole.objective.keys() == PLAIN.keys() else {}
    if len(capacities) == 1 and capacities[0] != BARRED:
        machines = [replace(machine, capacity=None) for machine in machines]
        changes |= {"capacity": capacities[0], "family_capacity": None}
    return whole.part(part.jobs, machines, **changes)


def batches_in(solution: Solution, part: Part) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The jobs, counts and machines of a part's batches, in the part's own indices."""
    batches = np.flatnonzero(np.isin(solution.machine, part.machines))
    jobs, counts = pick_batches(solution, batches)
    return np.searchsorted(part.jobs, jobs), counts, np.searchsorted(part.machines, solution.machine[batches])


def with_parts(solution: Solution, solved: list[tuple[Part, Solution]]) -> tuple[np.ndarray, ...]:
    """The jobs, counts and machines of a solution whose ``solved`` parts are replaced."""
    kept = np.flatnonzero(~np.isin(solution.machine, np.concatenate([part.machines for part, _ in solved])))
    pieces = [(*pick_batches(solution, kept), solution.machine[kept])]
    pieces += [(part.jobs[own.jobs], np.diff(own.first), part.machines[own.machine]) for part, own in solved]
    return tuple(np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
