"""Writing an instance's jobs as a table."""

import math
from typing import Any

from pbs.formats.constraint_columns import constraint_cell, constraint_header, duration_header, time_cell
from pbs.formats.jobs.job_times import NO_DUE_DATE
from pbs.formats.tables.write_table import HeaderAndRows
from pbs.model.instance import Instance
from pbs.model.job import JOB_CONSTRAINTS


def job_table(instance: Instance, with_times: bool = True) -> HeaderAndRows:
    """Return the job table. A constraint has a column only if some job has a value for it."""
    columns: dict[str, list[Any]] = {"job": list(instance.job_names), "family": list(instance.families)}
    if with_times:
        columns[duration_header("processing_time", instance)] = instance.processing_time.tolist()
    due_dates = instance.due_or_never.tolist()
    size_unit = instance.source.size_unit
    columns |= {
        f"size ({size_unit})" if size_unit else "size": instance.size.tolist(),
        "release": [time_cell(release, instance) for release in instance.release.tolist()],
        "due": [NO_DUE_DATE if due == math.inf else time_cell(due, instance) for due in due_dates],
        "weight": instance.weight.tolist(),
    }
    for name, column in instance.job_constraints.items():
        declared = JOB_CONSTRAINTS[name]
        values = column.tolist() if declared.is_numeric else column
        columns[constraint_header(declared, instance)] = [
            constraint_cell(declared, value, instance) for value in values
        ]
    return list(columns), list(zip(*columns.values(), strict=True))
