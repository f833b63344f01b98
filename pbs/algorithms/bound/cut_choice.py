"""Which of the broken cuts to take. All numbers here are tuned."""

from collections import Counter

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.separation import SIZE_POWER

_LEAST_EXCESS = 0.02  # in jobs
_NEW_CUTS, _MAX_CUTS = 6, 150  # of a family


def choose_cuts(grid: Grid, held: Cuts, found: Cuts, excess: np.ndarray) -> np.ndarray:
    """The best of each family that are not held yet, and no two with the same jobs."""
    known = {(cut.tobytes(), jobs.tobytes()) for cut, jobs in zip(*held, strict=True)}
    cuts_of = Counter(held.cut["lo"].tolist())
    new_job_sets: dict[int, set[bytes]] = {}
    families = found.cut["lo"].tolist()
    best_first = np.argsort(-excess / found.cut["size"] ** SIZE_POWER, kind="stable")
    chosen = []
    for at in best_first[excess[best_first] > _LEAST_EXCESS * grid.job["size"].mean()].tolist():
        job_sets = new_job_sets.setdefault(families[at], set())
        if len(job_sets) >= min(_NEW_CUTS, _MAX_CUTS - cuts_of[families[at]]):
            continue
        jobs = found.has_job[at].tobytes()
        if jobs not in job_sets and (found.cut[at].tobytes(), jobs) not in known:
            job_sets.add(jobs)
            chosen.append(at)
    return np.array(chosen, int)
