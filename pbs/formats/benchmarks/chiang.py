"""The format of Chiang, Cheng and Fu (2010): unit sizes, and equally large families of one processing time each."""

import re

import numpy as np

from pbs.errors import InputError
from pbs.formats.benchmarks.numeric_text import NumericText, show
from pbs.model.instance import Instance
from pbs.model.limits import MAX_MACHINES, MAX_VALUE

_NAME = re.compile(r"-F\d+-M\d+-JF\d+-B\d+-(\d*\.?\d+)-(\d*\.?\d+)-\d+$")


def factors_in(name: str) -> dict[str, float]:
    found = _NAME.search(name)
    return {"alpha": float(found[1]), "beta": float(found[2])} if found else {}


def read(text: NumericText, name: str) -> Instance:
    machines, per_family, capacity = text.rows(0, 1, 3, "machines, jobs a family, capacity")[0]
    machines, per_family = text.count(machines, 0, "machines"), text.count(per_family, 0, "jobs a family")
    if machines > MAX_MACHINES or not 1 <= capacity <= MAX_VALUE:
        raise InputError(f"{text.where(0)}: the capacity must be at least 1, and the machines at most {MAX_MACHINES:,}")
    if len(text.lines) < 2:
        raise InputError(f"{text.where(0)}: the file is truncated: the line of families is missing")
    families = text.count(text.numbers(1, 1)[0], 1, "families")
    jobs = text.count(families * per_family, 1, "jobs")
    times = text.rows(1, 1, families + 1, "families, and a processing time for each")[0, 1:]
    if not ((times >= 0) & (times <= MAX_VALUE)).all():
        raise InputError(f"{text.where(1)}: a processing time is negative or not a finite number")
    release, due, weight = text.rows(2, jobs, 3, "release, due, weight").T
    if len(text.lines) > jobs + 2:
        raise InputError(f"{text.where(jobs + 2)}: more lines than the {jobs} jobs that the file declares")
    columns = {"release": release, "due": due, "weight": weight, "processing_time": np.repeat(times, per_family)}
    columns["family"] = [family for family in map(str, range(1, families + 1)) for _ in range(per_family)]
    instance = Instance.from_columns(columns, machines, capacity, name, lambda job: text.where(job + 2))
    return instance.with_source(factors=factors_in(name))


def write(instance: Instance) -> str:
    counts = np.bincount(instance.family_codes)
    if (counts != counts[0]).any() or (instance.size != 1).any():
        raise InputError("the Chiang format needs sizes of 1, and the same number of jobs in every family")
    blocks = np.argsort(instance.family_codes, kind="stable").reshape(len(counts), -1)
    times = instance.processing_time[blocks]
    if (times != times[:, :1]).any():
        raise InputError("the Chiang format needs one processing time a family")
    lines = [show(len(instance.machines), counts[0], instance.capacity), show(len(counts), *times[:, 0])]
    for block in blocks:
        lines += ["", *(show(instance.release[job], instance.due[job], instance.weight[job]) for job in block)]
    return "\n".join(lines) + "\n"
