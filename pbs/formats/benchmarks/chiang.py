"""The benchmark format of Chiang, Cheng and Fu (2010).

The first line has the number of machines, the number of jobs per family, and the capacity. The second has the number of
families and the processing time of each. Then each job has a line with its release date, due date and weight, family
by family. All jobs have size 1.
"""

import re

import numpy as np

from pbs.errors import InputError
from pbs.formats.benchmarks.numeric_text import NumericText, format_line
from pbs.model.instance import Instance
from pbs.model.limits import MAX_MACHINES, MAX_VALUE

_NAME_PATTERN = re.compile(r"-F\d+-M\d+-JF\d+-B\d+-(?P<alpha>\d*\.?\d+)-(?P<beta>\d*\.?\d+)-\d+$")
_FIRST_JOB_LINE = 2


def factors_in(name: str) -> dict[str, float]:
    """Return alpha and beta from a name such as COR10-F3-M4-JF60-B8-0.25-0.75-1. Any other name has no factors."""
    parts = _NAME_PATTERN.search(name)
    return {"alpha": float(parts["alpha"]), "beta": float(parts["beta"])} if parts else {}


def read(text: NumericText, name: str) -> Instance:
    """Return the instance in a file of this format."""
    machines, jobs_per_family, capacity = text.rows(0, 1, 3, "machines, jobs per family, capacity")[0]
    machines = text.count(machines, 0, "machines")
    jobs_per_family = text.count(jobs_per_family, 0, "jobs per family")
    if machines > MAX_MACHINES or not 1 <= capacity <= MAX_VALUE:
        raise InputError(f"{text.where(0)}: the capacity must be at least 1, and the machines at most {MAX_MACHINES:,}")

    if len(text.lines) < _FIRST_JOB_LINE:
        raise InputError(f"{text.where(0)}: the file is truncated: the line of families is missing")
    families = text.count(text.numbers(1, 1)[0], 1, "families")
    jobs = text.count(families * jobs_per_family, 1, "jobs")
    family_times = text.rows(1, 1, families + 1, "families, and a processing time for each")[0, 1:]
    if not ((family_times >= 0) & (family_times <= MAX_VALUE)).all():
        raise InputError(f"{text.where(1)}: a processing time is negative or not a finite number")

    release, due, weight = text.rows(_FIRST_JOB_LINE, jobs, 3, "release, due, weight").T
    end_line = _FIRST_JOB_LINE + jobs
    if len(text.lines) > end_line:
        raise InputError(f"{text.where(end_line)}: more lines than the {jobs} jobs that the file declares")

    family_names = [str(number) for number in range(1, families + 1)]
    columns = {
        "release": release,
        "due": due,
        "weight": weight,
        "processing_time": np.repeat(family_times, jobs_per_family),
        "family": [family for family in family_names for _ in range(jobs_per_family)],
    }
    instance = Instance.from_columns(columns, machines, capacity, name, lambda job: text.where(_FIRST_JOB_LINE + job))
    return instance.with_source(factors=factors_in(name))


def write(instance: Instance) -> str:
    """Return the text of an instance's file. Raise an error if the format cannot hold the instance."""
    job_counts = np.bincount(instance.family_codes)
    if (job_counts != job_counts[0]).any() or (instance.size != 1).any():
        raise InputError("the Chiang format needs sizes of 1, and the same number of jobs in every family")
    families = len(job_counts)
    jobs_by_family = np.argsort(instance.family_codes, kind="stable").reshape(families, -1)
    times = instance.processing_time[jobs_by_family]
    if (times != times[:, :1]).any():
        raise InputError("the Chiang format needs one processing time per family")

    lines = [format_line(len(instance.machines), job_counts[0], instance.capacity), format_line(families, *times[:, 0])]
    for jobs in jobs_by_family:
        lines.append("")
        lines += [format_line(instance.release[job], instance.due[job], instance.weight[job]) for job in jobs]
    return "\n".join(lines) + "\n"
