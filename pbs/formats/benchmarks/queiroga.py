"""The format of Queiroga et al. (2021): one machine, one family, job sizes and job-own times."""

from pbs.errors import InputError
from pbs.formats.benchmarks.numeric_text import NumericText, is_number, show
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE

_COLUMNS = ("processing_time", "due", "size", "weight", "release")


def read(text: NumericText, name: str) -> Instance:
    jobs = text.count(text.rows(0, 1, 1, "the number of jobs")[0, 0], 0, "jobs")
    capacity = text.rows(1, 1, 1, "the capacity")[0, 0]
    if not 0 < capacity <= MAX_VALUE:
        raise InputError(f"{text.where(1)}: the capacity must be above 0, not {capacity:g}")
    columns = dict(zip(_COLUMNS, text.rows(2, jobs, 5, ", ".join(_COLUMNS)).T, strict=True))
    if len(text.lines) > jobs + 2 and is_number(text.lines[jobs + 2][0]):
        raise InputError(f"{text.where(jobs + 2)}: more lines than the {jobs} jobs that the file declares")
    return Instance.from_columns(columns, 1, capacity, name, lambda job: text.where(job + 2))


def write(instance: Instance) -> str:
    if len(instance.machines) > 1 or instance.family_codes.any():
        raise InputError("the Queiroga format needs one machine and one family")
    rows = zip(*(getattr(instance, column) for column in _COLUMNS), strict=True)
    lines = [show(len(instance)), show(instance.capacity), *(show(*row) for row in rows), "End Problem Specification"]
    return "\n".join(lines) + "\n"
