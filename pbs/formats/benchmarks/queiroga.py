"""The format of Queiroga et al. (2021): one machine and one family, with a size and a processing time per job.

The first line has the number of jobs, and the second has the capacity. One line per job follows, and then any text.
"""

from pbs.errors import InputError
from pbs.formats.benchmarks.numeric_text import NumericText, format_line, is_number
from pbs.model.instance import Instance
from pbs.model.limits import MAX_VALUE

_COLUMNS = ("processing_time", "due", "size", "weight", "release")  # A job's line has these, in this order.
_FIRST_JOB_LINE = 2


def read(text: NumericText, name: str) -> Instance:
    """Return the instance in a Queiroga file."""
    declared_jobs = text.rows(0, 1, 1, "the number of jobs")[0, 0]
    job_count = text.count(declared_jobs, 0, "jobs")
    capacity = text.rows(1, 1, 1, "the capacity")[0, 0]
    if not 0 < capacity <= MAX_VALUE:
        raise InputError(f"{text.where(1)}: the capacity must be above 0, not {capacity:g}")
    rows = text.rows(_FIRST_JOB_LINE, job_count, len(_COLUMNS), ", ".join(_COLUMNS))
    next_line = _FIRST_JOB_LINE + job_count
    if next_line < len(text.lines) and is_number(text.lines[next_line][0]):
        raise InputError(f"{text.where(next_line)}: more lines than the {job_count} jobs that the file declares")
    columns = dict(zip(_COLUMNS, rows.T, strict=True))
    return Instance.from_columns(columns, 1, capacity, name, lambda job: text.where(_FIRST_JOB_LINE + job))


def write(instance: Instance) -> str:
    """Return the text of a Queiroga file. Raise ``InputError`` if the format cannot describe the instance."""
    if len(instance.machines) > 1 or instance.family_codes.any():
        raise InputError("the Queiroga format needs one machine and one family")
    columns = [getattr(instance, column) for column in _COLUMNS]
    lines = [format_line(len(instance)), format_line(instance.capacity)]
    lines += [format_line(*row) for row in zip(*columns, strict=True)]
    lines.append("End Problem Specification")
    return "\n".join(lines) + "\n"
